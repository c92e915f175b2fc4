// SPDX-License-Identifier: BSL-1.0

#include "llm/reply_reader.hpp"

#include "llm/classify.hpp"
#include "llm/wait_hints.hpp"
#include "text/json_reader.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

bool is_event_stream(const http::response& reply) {
    return reply.is_success() &&
           text::equal_ignoring_case(reply.header("content-type").substr(0, 17),
                                     "text/event-stream");
}

} // namespace

reply_reader::reply_reader(const endpoint& from,
                           const std::function<void(std::string_view)>& on_text)
    : from_(&from), on_text_(&on_text),
      events_([this](std::string_view data) { read_event(data); }) {}

http::reading reply_reader::read_some(http::response& reply) {
    if (!is_event_stream(reply)) {
        return http::reading::more;
    }
    events_.feed(reply.body);
    reply.body.clear();
    if (!draft_.error.is_null() || !unreadable_.empty()) {
        return http::reading::abandoned;
    }
    return draft_.terminal ? http::reading::finished : http::reading::more;
}

void reply_reader::read_event(std::string_view data) {
    if (!draft_.error.is_null() || !unreadable_.empty()) {
        return;
    }
    if (text::trim(data) == "[DONE]") {
        draft_.terminal = draft_.terminal || from_->speaks == &openai_protocol();
        return;
    }
    const auto event = text::read_json(data);
    if (!event.value) {
        unreadable_ = "an event of the stream is not JSON";
    } else if (const auto error = find_error(*event.value)) {
        draft_.error = error.copy();
    } else {
        from_->speaks->read_event(*event.value, draft_);
        pass_text_on(false);
    }
}

void reply_reader::read_whole(const http::response& reply) {
    const auto body = text::read_json(reply.body);
    if (!body.value) {
        unreadable_ = "the reply is not JSON";
    } else if (const auto error = find_error(*body.value)) {
        draft_.error = error.copy();
    } else {
        from_->speaks->read_reply(*body.value, draft_);
        unreadable_ = draft_.end == reply_draft::ending::none && draft_.error.is_null()
                          ? "the reply holds no answer"
                          : "";
    }
    if (!unreadable_.empty()) {
        std::string start = text::replace_all(reply.body, "\\/", "/");
        from_->key.hide_in(start);
        unreadable_ +=
            text::concat(": '", text::printable(text::clip(text::trim(start), 200)), "'");
    }
    draft_.terminal = true;
}

void reply_reader::pass_text_on(bool all) {
    if (!*on_text_) {
        return;
    }
    held_back_.append(draft_.reply.text, passed_on_);
    passed_on_ = draft_.reply.text.size();
    from_->key.hide_in(held_back_);
    const std::size_t settled =
        held_back_.size() - (all ? 0 : from_->key.unsettled_length(held_back_));
    if (settled > 0) {
        (*on_text_)(std::string_view(held_back_).substr(0, settled));
    }
    held_back_.erase(0, settled);
}

std::optional<failure> reply_reader::verdict(const http::response& reply, wall_time now) const {
    using ending = reply_draft::ending;
    if (!draft_.error.is_null()) {
        return classify_error(reply, draft_.error, from_->key, now);
    }
    if (!unreadable_.empty()) {
        return failure(failure_kind::invalid_response, unreadable_);
    }
    if (!draft_.terminal) {
        return failure(failure_kind::network, "the stream ended before its last event");
    }
    const std::string& reason = draft_.reply.finish_reason;
    if (draft_.end == ending::truncated) {
        return failure(failure_kind::truncated,
                       text::concat("The response was cut off at the token limit (", reason,
                                    "). Give a shorter, complete answer."));
    }
    if (draft_.end == ending::refused) {
        return failure(failure_kind::refusal,
                       "the model refused: " + (draft_.refusal.empty() ? reason : draft_.refusal));
    }
    if (draft_.end == ending::broken) {
        return failure(failure_kind::server_error, "the model stopped with " + reason);
    }
    if (draft_.end == ending::none && draft_.reply.text.empty()) {
        return failure(failure_kind::invalid_response, "the stream holds no answer");
    }
    return std::nullopt;
}

backend_reply reply_reader::finish(http::response& reply, wall_time now) {
    if (is_event_stream(reply)) {
        read_some(reply);
        const bool readable = unreadable_.empty();
        events_.finish();
        // Half an event at the very end is a stream that was cut, not one that is malformed.
        if (readable) {
            unreadable_.clear();
        }
    } else if (reply.is_success()) {
        read_whole(reply);
    }
    auto result =
        conclude(reply.is_success() ? verdict(reply, now) : classify_reply(reply, from_->key, now));
    result.limits = read_rate_limits(reply.headers, now);
    return result;
}

backend_reply reply_reader::interrupted(failure cause) {
    return conclude(std::move(cause));
}

backend_reply reply_reader::conclude(std::optional<failure> error) {
    if (!error) {
        pass_text_on(true);
    }
    backend_reply result{std::move(draft_.reply), std::move(error), {}};
    from_->key.hide_in(result.reply.text);
    from_->key.hide_in(result.reply.finish_reason);
    if (auto& failed = result.error) {
        from_->key.hide_in(failed->message);
        failed->usage = result.reply.usage;
        if (failed->kind == failure_kind::truncated) {
            failed->output = result.reply.text;
        } else {
            failed->message = text::concat(from_->name, ": ", failed->message);
        }
    }
    return result;
}

} // namespace reprise::detail
