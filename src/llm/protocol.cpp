// SPDX-License-Identifier: BSL-1.0

#include "llm/protocol.hpp"

#include "llm/finish_reasons.hpp"
#include "text/json_writer.hpp"

namespace reprise {

model_request::model_request() = default;

model_request::model_request(std::string its_prompt, std::string its_system)
    : prompt(std::move(its_prompt)), system(std::move(its_system)) {}

namespace detail {
namespace {

/// Tells the model what structured output does not.
void show_schema(const endpoint& to, bool has_feedback, request_content& content) {
    const auto tell = [&](std::string_view first, std::string_view second) {
        content.system += text::concat(content.system.empty() ? "" : "\n\n", first, second);
    };
    const auto& [cut_off, invalid] = content.settings->earlier;
    const auto& outline = content.form.outline;
    // A server may take a schema and ignore it, which shows only in an answer that does not fit.
    const bool is_enforced = content.form.schema && !content.form.schema->needs_prompt &&
                             invalid == 0 && (cut_off > 0 ? outline != nullptr : !has_feedback);
    if (outline) {
        tell(outline->form, is_enforced ? std::string_view() : outline->other_rules);
        content.prompt += is_enforced ? "" : "\n\n" + outline->reminder;
    } else if (!is_enforced || to.takes->is_grammar) {
        tell("Reply with one JSON value that fits this JSON Schema:\n",
             to_json_text(*content.settings->schema));
    }
}

} // namespace

void reply_draft::note_finish_reason(text::json_view reason) {
    const std::string given = reason ? text::to_plain_text(*reason.get()) : std::string();
    if (meaning_of(given) != answer_ending::none &&
        meaning_of(reply.finish_reason) <= answer_ending::finished) {
        reply.finish_reason = given;
    }
}

json::object request_body(const endpoint& to, const model_request& request,
                          std::string_view feedback, bool stream, request_form form) {
    request_content content{&request, text::concat(request.prompt, feedback), request.system,
                            std::move(form), stream};
    if (has_schema(request)) {
        show_schema(to, !feedback.empty(), content);
    }
    return to.speaks->body(to, content);
}

earlier_answers earlier_answers_in(std::span<const attempt_record> history) {
    earlier_answers earlier;
    for (const auto& one : history) {
        if (one.error && treatment_of(one.error->kind) == treatment::mend) {
            ++(one.error->kind == failure_kind::truncated ? earlier.cut_off : earlier.invalid);
        }
    }
    return earlier;
}

std::string target_under(const http::url& base, std::string_view path, std::string_view query) {
    return text::concat(base.path, path, base.query.empty() && query.empty() ? "" : "?", base.query,
                        base.query.empty() || query.empty() ? "" : "&", query);
}

std::int64_t token_count(text::json_view count) noexcept {
    return std::clamp<std::int64_t>(count.integer(), 0, 1'000'000'000);
}

} // namespace detail
} // namespace reprise
