// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/reply_reader.hpp"

#include "llm/errors/classify.hpp"
#include "llm/errors/server_delay.hpp"
#include "llm/reply/reply_completion.hpp"
#include "text/json/surrogates.hpp"
#include "text/utf8.hpp"

#include <utility>

namespace reprise::detail {
namespace {

bool has_type(const http::response& reply, std::string_view type) {
    return text::equal_ignoring_case(reply.header("content-type").substr(0, type.size()), type);
}

bool has_json_lines(const http::response& reply) {
    return has_type(reply, "application/x-ndjson");
}

bool is_event_stream(const http::response& reply) {
    return reply.is_success() && (has_type(reply, "text/event-stream") || has_json_lines(reply));
}

void change_strings(json::value& value, const std::function<void(std::string&)>& change) {
    if (value.is_string()) {
        std::string words(value.get_string());
        change(words);
        value = words;
    } else if (value.is_array()) {
        for (auto& element : value.get_array()) {
            change_strings(element, change);
        }
    } else if (value.is_object()) {
        for (auto& member : value.get_object()) {
            change_strings(member.value(), change);
        }
    }
}

} // namespace

reply_reader::reply_reader(const endpoint& from,
                           const std::function<void(std::string_view)>& on_text)
    : from_(&from), on_text_(&on_text),
      events_([this](std::string_view data) { read_event(data); },
              [this](std::string_view data) { read_error_event(data); }) {}

http::reading reply_reader::read_some(http::response& reply) {
    if (!is_event_stream(reply)) {
        return http::reading::more;
    }
    if (has_json_lines(reply)) {
        events_.take_lines();
    }
    events_.feed(reply.body);
    reply.body.clear();
    if (!draft_.error.is_null() || !unreadable_.empty()) {
        return http::reading::abandoned;
    }
    if (draft_.terminal) {
        return http::reading::finished;
    }
    if (watch_ && !doom_ && draft_.reply.finish_reason.empty()) {
        doom_ = watch_->doom(std::string_view(draft_.reply.text).substr(0, passed_on_));
    }
    if (doom_) {
        return http::reading::abandoned;
    }
    return draft_.has_begun || !draft_.reply.text.empty() ? http::reading::more
                                                          : http::reading::prelude;
}

void reply_reader::read_event(std::string_view data) {
    if (!draft_.error.is_null() || !unreadable_.empty()) {
        return;
    }
    if (text::is_one_of(text::trim(data), {"ping", "keep-alive", "keepalive"})) {
        return;
    }
    if (text::trim(data) == "[DONE]") {
        draft_.terminal = draft_.terminal || from_->speaks == &openai_protocol();
        return;
    }
    text::json_arena arena;
    const auto event = text::read_sent_json(data, text::lone_surrogate::marked, arena.memory());
    if (!event.value) {
        unreadable_ = "an event of the stream is not JSON";
    } else if (const auto error = find_error(*event.value)) {
        draft_.error = error.copy();
    } else {
        from_->speaks->read_event(*event.value, draft_);
        pass_text_on(false);
    }
}

void reply_reader::read_error_event(std::string_view data) {
    if (draft_.error.is_null() && unreadable_.empty()) {
        const json::value event = text::read_sent_json(data).value.value_or(json::value());
        if (!event.is_object()) {
            draft_.error = data;
        } else {
            const auto error = find_error(event);
            draft_.error = error ? error.copy() : event;
        }
    }
}

void reply_reader::read_whole(const http::response& reply) {
    text::json_arena arena;
    const auto body =
        text::read_sent_json(reply.body, text::lone_surrogate::marked, arena.memory());
    if (!body.value) {
        unreadable_ = "the reply is not JSON";
    } else if (const auto error = find_error(*body.value)) {
        draft_.error = error.copy();
    } else {
        from_->speaks->read_reply(*body.value, draft_);
        const bool empty = !draft_.has_message && ending() == answer_ending::none;
        unreadable_ = empty && draft_.error.is_null() ? "the reply holds no answer" : "";
    }
    if (!unreadable_.empty()) {
        std::string start = reply.body;
        keys().hide_in(start);
        unreadable_ +=
            text::concat(": '", text::printable(text::clip(text::trim(start), 200)), "'");
    }
    draft_.terminal = true;
}

void reply_reader::read_to_end(http::response& reply) {
    if (std::exchange(ended_, true)) {
        return;
    }
    streamed_ = is_event_stream(reply);
    draft_.note_service_tier(reply.header("x-gemini-service-tier"));
    if (streamed_) {
        read_some(reply);
        const bool readable = unreadable_.empty();
        events_.finish();
        // Half an event at the very end is a stream that was cut, not one that is malformed.
        ends_within_event_ = readable && !std::exchange(unreadable_, {}).empty();
    } else if (reply.is_success()) {
        read_whole(reply);
    }
    if (!draft_.reply.finish_reason.empty()) {
        from_->quirks->sends_finish_reasons = true;
    }
}

std::string reply_reader::take_continuation(http::response& reply) {
    read_to_end(reply);
    if (draft_.continuation.empty() || doom_ || !draft_.error.is_null() || !unreadable_.empty() ||
        ends_within_event_ ||
        !text::is_one_of(text::lower(draft_.reply.finish_reason), {"continuation", ""})) {
        return {};
    }
    reply_draft done = std::exchange(draft_, {});
    draft_.reply.text = std::move(done.reply.text);
    draft_.reply.tokens = std::move(done.reply.tokens);
    draft_.pieces = std::move(done.pieces);
    of_earlier_parts_ += done.reply.usage;
    ended_ = false;
    return std::move(done.continuation);
}

void reply_reader::pass_text_on(bool all) {
    const std::size_t from =
        std::exchange(passed_on_, text::join_surrogates(draft_.reply.text, passed_on_, !all));
    if (!*on_text_) {
        return;
    }
    held_back_.append(draft_.reply.text, from, passed_on_ - from);
    keys().hide_in(held_back_);
    const std::size_t settled = held_back_.size() - (all ? 0 : keys().unsettled_length(held_back_));
    if (settled > 0) {
        (*on_text_)(std::string_view(held_back_).substr(0, settled));
    }
    held_back_.erase(0, settled);
}

answer_ending reply_reader::ending() const {
    const std::string& reason = draft_.reply.finish_reason;
    if (draft_.refused) {
        return answer_ending::refused;
    }
    if (reason.empty() && !draft_.continuation.empty()) {
        return answer_ending::truncated;
    }
    if (draft_.reply.usage.output_tokens >= limit_ &&
        (distrusts_reason_ || (reason.empty() && draft_.terminal))) {
        return answer_ending::at_limit;
    }
    const bool accepted = std::ranges::any_of(from_->accepted_reasons, [&](const auto& one) {
        return !one.empty() && text::equal_ignoring_case(one, reason);
    });
    return accepted ? answer_ending::finished : meaning_of(reason);
}

bool reply_reader::is_whole() const {
    const bool chat = from_->speaks == &openai_protocol();
    if (!streamed_ || ending() != answer_ending::none) {
        // Some servers leave out `[DONE]`, and OpenAI's own SDK does not miss it.
        return draft_.terminal || (chat && !ends_within_event_);
    }
    return draft_.terminal && chat && !from_->is_openai_itself() &&
           !from_->quirks->sends_finish_reasons;
}

std::optional<failure> reply_reader::verdict(const http::response& reply, wall_time now) const {
    if (doom_) {
        return failure(failure_kind::validation, *doom_);
    }
    if (!draft_.error.is_null()) {
        return classify_error(reply, draft_.error, keys(), now);
    }
    if (!unreadable_.empty()) {
        return failure(failure_kind::invalid_response, unreadable_);
    }
    if (!is_whole()) {
        return failure(failure_kind::network, draft_.terminal
                                                  ? "the stream ended without a finish reason"
                                                  : "the stream ended before its last event");
    }
    const std::string reason = text::printable(text::clip(draft_.reply.finish_reason, 100));
    const answer_ending end = ending();
    if (end == answer_ending::at_limit || end == answer_ending::truncated) {
        return cut_off_failure(end, reason, draft_.reply);
    }
    if (end == answer_ending::refused) {
        return failure(failure_kind::refusal,
                       "the model refused: " + (draft_.refusal.empty() ? reason : draft_.refusal));
    }
    if (end == answer_ending::banned) {
        return failure(failure_kind::auth,
                       "the provider has limited or disabled the account: " + reason);
    }
    if (end == answer_ending::broken) {
        const bool is_bad_call = text::is_one_of(
            text::lower(reason), {"malformed_function_call", "unexpected_tool_call",
                                  "too_many_tool_calls", "schema_enforcement_failed"});
        return failure(failure_kind::server_error,
                       is_bad_call ? failure_code::invalid_tool_call : failure_code::none,
                       text::concat("the model stopped with ", reason,
                                    "; if this server means a whole answer by that, list it in "
                                    "accept_finish_reasons"));
    }
    if (streamed_ && end == answer_ending::none && draft_.reply.text.empty() &&
        draft_.reply.calls.empty()) {
        return failure(failure_kind::invalid_response, "the stream holds no answer");
    }
    return std::nullopt;
}

void reply_reader::finish_turn() {
    const auto settle = [this](std::string& words) {
        text::join_surrogates(words, 0, false);
        keys().hide_in(words);
    };
    auto& reply = draft_.reply;
    reply.original.content = from_->speaks->finish_turn(draft_);
    if (!reply.original.content.is_null()) {
        reply.original.source = from_->source();
        change_strings(reply.original.content, settle);
    }
    for (auto& call : reply.calls) {
        settle(call.name);
        change_strings(call.arguments, settle);
    }
}

backend_reply reply_reader::finish(http::response& reply, wall_time now) {
    read_to_end(reply);
    finish_turn();
    auto result =
        conclude(reply.is_success() ? verdict(reply, now) : classify_reply(reply, keys(), now));
    result.limits = read_rate_limits(reply.headers, now);
    if (!result.error && streamed_ && result.reply.finish_reason.empty() &&
        !from_->quirks->warned_of_no_reason.exchange(true)) {
        result.warning = "its streams give no finish reason, so one that is cut short would pass "
                         "for a whole answer";
    }
    if (reply.status == 503 && text::contains(text::lower(reply.body), "loading model")) {
        result.resend_after = std::chrono::milliseconds(250);
    }
    return result;
}

backend_reply reply_reader::interrupted(failure cause) {
    return conclude(std::move(cause));
}

backend_reply reply_reader::conclude(std::optional<failure> error) {
    if (!error) {
        pass_text_on(true);
    } else {
        text::join_surrogates(draft_.reply.text, passed_on_, false);
        text::join_surrogates(error->message, 0, false);
    }
    draft_.reply.usage += of_earlier_parts_;
    backend_reply result{std::move(draft_.reply), std::move(error), {}};
    result.reply.redacted = keys().hide_in(result.reply.text);
    if (auto& tokens = result.reply.tokens; result.reply.redacted && !tokens.empty()) {
        // They spell the key too.
        const double least = std::ranges::min(tokens, {}, &scored_token::logprob).logprob;
        tokens.assign(1, {result.reply.text, least});
    }
    keys().hide_in(result.reply.finish_reason);
    keys().hide_in(result.reply.service_tier);
    if (auto& failed = result.error) {
        keys().hide_in(failed->message);
        failed->set_usage(result.reply.usage);
        result.reply.calls.clear(); // None of an answer that failed may be run.
        if (failed->kind == failure_kind::truncated || doom_) {
            failed->set_output(result.reply.text);
        } else if (failed->kind != failure_kind::validation) {
            failed->message = text::concat(from_->name, ": ", failed->message);
        }
    }
    return result;
}

} // namespace reprise::detail
