// SPDX-License-Identifier: BSL-1.0

#include "llm/protocols/protocol.hpp"

#include "llm/reply/finish_reasons.hpp"
#include "llm/request/conversation.hpp"
#include "llm/request/request_additions.hpp"
#include "llm/request/request_flaws.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

/// What the model is told of its schema, beyond structured output.
struct schema_words {
    std::string rules;
    std::string reminder; ///< For the end of the prompt.
};

schema_words words_for_schema(const endpoint& to, const request_content& content,
                              earlier_answers earlier, bool has_feedback) {
    const auto& outline = content.form.outline;
    // A server may take a schema and ignore it, which shows only in an answer that does not fit.
    const bool is_held = (content.form.schema && !content.form.schema->needs_prompt) ||
                         !content.form.grammar.empty();
    const bool is_enforced =
        is_held && earlier.invalid == 0 &&
        (earlier.cut_off > 0 ? outline != nullptr : !has_feedback || content.settings->field_retry);
    if (outline) {
        return is_enforced ? schema_words{outline->form, ""}
                           : schema_words{outline->form + outline->other_rules, outline->reminder};
    }
    if (is_enforced && !to.takes->is_grammar) {
        return {};
    }
    return {"Reply with one JSON value that fits this JSON Schema:\n" +
                to_json_text(*content.settings->schema),
            ""};
}

void add_paragraph(std::string& whole, std::string_view paragraph) {
    whole.append(whole.empty() || paragraph.empty() ? "" : "\n\n").append(paragraph);
}

/// Whether a retry must begin as the first attempt did, for a cache or for signed reasoning.
bool keeps_its_start(const model_request& request) {
    return request.feedback_as == feedback_style::conversation || !request.messages.empty() ||
           !request.tools.empty() || request.cache != prompt_cache::unasked;
}

void show_schema(const endpoint& to, bool has_feedback, request_content& content) {
    const model_request& request = *content.settings;
    const schema_words now = words_for_schema(to, content, request.earlier, has_feedback);
    const schema_words first =
        keeps_its_start(request) ? words_for_schema(to, content, {}, false) : now;
    add_paragraph(content.system, first.rules);
    add_paragraph(content.added.front().text, first.reminder);
    add_paragraph(content.added.back().text,
                  text::trim(std::string_view(now.rules).substr(first.rules.size())));
    if (first.reminder.empty() || content.added.size() > 1) {
        add_paragraph(content.added.back().text, now.reminder);
    }
}

/// Null if the request has no schema for structured output.
json::value* place_of_schema(const endpoint& to, const request_content& content,
                             json::value& body) {
    return content.form.schema
               ? &const_cast<json::value&>(body.at_pointer(to.speaks->schema_pointer()))
               : nullptr;
}

void complete_body(const endpoint& to, const request_content& content, json::value& body) {
    if (json::value* place = place_of_schema(to, content, body)) {
        *place = content.form.schema->schema;
    }
    merge_extra(to.extra, body.get_object());
    merge_extra(content.settings->extra, body.get_object());
}

} // namespace

std::string endpoint::source() const {
    return text::concat(name, " ", speaks->name());
}

json::value& reply_draft::add_piece(json::value piece) {
    const std::int64_t place = pieces.empty() ? 0 : pieces.rbegin()->first + 1;
    return pieces[place] = std::move(piece);
}

void reply_draft::note_service_tier(std::string_view tier) {
    if (!tier.empty()) {
        reply.service_tier = text::lower(text::printable(text::clip(tier, 40)));
    }
}

void reply_draft::note_finish_reason(text::json_view reason) {
    if (!reason) {
        return;
    }
    const std::string given = text::to_plain_text(*reason.get());
    if (meaning_of(given) != answer_ending::none &&
        meaning_of(reply.finish_reason) <= answer_ending::finished) {
        reply.finish_reason = given;
    }
}

const chat_message& request_content::turn(std::size_t index) const {
    const auto& earlier = settings->messages;
    return index < earlier.size() ? earlier[index] : added[index - earlier.size()];
}

std::vector<std::pair<const tool_call*, const tool_result*>>
request_content::results(std::size_t index) const {
    std::vector<std::pair<const tool_call*, const tool_result*>> pairs;
    const auto& given = turn(index).results;
    for (const auto& call :
         index > 0 ? std::span(turn(index - 1).calls) : std::span<const tool_call>()) {
        const auto found = std::ranges::find(given, call.id, &tool_result::call_id);
        if (found != given.end()) {
            pairs.emplace_back(&call, &*found);
        }
    }
    return pairs;
}

request_content content_of(const endpoint& to, const model_request& request,
                           std::string_view feedback, request_form form) {
    // Anthropic may drop a connection that is silent for as long as such an answer takes.
    constexpr int most_unstreamed = 21'333;
    const bool stream = is_streamed(request) ||
                        (to.speaks == &anthropic_protocol() && form.max_tokens > most_unstreamed);
    request_content content{&request, {}, request.system, std::move(form), stream};
    content.added.emplace_back(chat_role::user, text::concat(request.prompt, feedback))
        .attachments = request.attachments;
    std::ranges::copy(request.correction, std::back_inserter(content.added));
    if (has_schema(request)) {
        show_schema(to, !feedback.empty() || !request.correction.empty(), content);
    }
    std::erase_if(content.added, is_empty_turn);
    return content;
}

json::object request_body(const endpoint& to, const request_content& content) {
    json::value body(to.speaks->body(to, content, {}));
    complete_body(to, content, body);
    return std::move(body.get_object());
}

std::string request_text(const endpoint& to, const request_content& content,
                         std::string_view continuation) {
    text::json_arena arena;
    json::value body(to.speaks->body(to, content, arena.memory()));
    // Only `extra` can reach into the schema, whose text is otherwise known already.
    const bool has_extra = !to.extra.empty() || !content.settings->extra.empty();
    if (has_extra) {
        complete_body(to, content, body);
    }
    if (!continuation.empty()) {
        body.get_object()["continuationToken"] = continuation;
    }
    text::written_part schema;
    if (!has_extra && content.form.schema) {
        schema = {place_of_schema(to, content, body), content.form.schema->text};
    }
    std::string written;
    text::append_json_around(written, body, schema);
    return written;
}

void keep_signature_valid(const endpoint& to, request_content sent, bool had_feedback,
                          model_reply& reply) {
    if (!to.speaks->binds(reply.original.content)) {
        return;
    }
    // Only the reasoning before a call has to go back.
    if (reply.calls.empty() && (had_feedback || sent.system != sent.settings->system)) {
        reply.original = {};
    } else if (had_feedback) {
        reply.led_by = std::move(sent.added);
    }
}

const json::value* own_original(const endpoint& to, const chat_message& turn) {
    const bool is_own = turn.from == chat_role::model && !turn.original.content.is_null() &&
                        turn.original.source == to.source();
    return is_own ? &turn.original.content : nullptr;
}

json::object declaration_of(const tool& declared, std::string_view schema_key) {
    json::object written{{"name", declared.name()}};
    if (!declared.description().empty()) {
        written["description"] = declared.description();
    }
    written[schema_key] = declared.parameters();
    return written;
}

std::string result_text(const tool_result& result) {
    return text::concat(result.is_error ? "Error: " : "", result.content);
}

void set_if_given(json::object& body, std::string_view key, const std::vector<std::string>& texts) {
    if (!texts.empty()) {
        body[key] = json::array(texts.begin(), texts.end());
    }
}

void append_to(json::value& string, std::string_view more) {
    (string.is_string() ? string.get_string() : string.emplace_string()).append(more);
}

earlier_answers earlier_answers_in(std::span<const attempt_record> history) {
    earlier_answers earlier;
    for (const auto& one : history) {
        if (one.error && one.error->code == failure_code::low_probability) {
            earlier = {}; // The next model is asked as if it were the first.
        } else if (one.error && treatment_of(one.error->kind) == treatment::mend &&
                   one.error->fields().empty()) {
            ++(one.error->kind == failure_kind::truncated ? earlier.cut_off : earlier.invalid);
        }
    }
    return earlier;
}

std::string target_under(const http::url& base, std::string_view path, std::string_view query) {
    return text::concat(base.path, path, base.query.empty() && query.empty() ? "" : "?", base.query,
                        base.query.empty() || query.empty() ? "" : "&", query);
}

void add_tokens(text::json_view list, reply_draft& draft) {
    for (const text::json_view one : list.elements()) {
        std::string bytes;
        for (const text::json_view byte : one["bytes"].elements()) {
            bytes += static_cast<char>(byte.integer());
        }
        // Gemini leaves out a zero. Elsewhere, null stands for minus infinity.
        const double otherwise = one["logprob"].get() != nullptr ? -1e9 : 0;
        draft.reply.tokens.push_back(
            {bytes.empty() ? std::string(one["token"].string()) : std::move(bytes),
             (one["logprob"] ? one["logprob"] : one["logProbability"])
                 .number()
                 .value_or(otherwise)});
    }
}

std::int64_t token_count(text::json_view count) noexcept {
    return std::clamp<std::int64_t>(count.integer(), 0, 1'000'000'000);
}

} // namespace reprise::detail
