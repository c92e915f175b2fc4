// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/reply_completion.hpp"

#include "llm/reply/runaway.hpp"
#include "llm/schema/absent_fields.hpp"
#include "text/json/json_reader.hpp"
#include "validate/reasoning_marks.hpp"

namespace reprise::detail {
namespace {

bool is_all_reasoning(std::string_view answer) {
    answer = text::trim(answer);
    const auto mark = reasoning_mark_at(answer);
    return answer.empty() || (mark && mark->length == answer.size());
}

/// A model that is told of a limit leaves data out, and its shorter answer would pass for a whole
/// one. So it is asked again only if it will have more room, or if it was not writing data.
void advise_on_cut(const endpoint& to, const model_request& request, failure& error) {
    model_request next = request;
    ++next.earlier.cut_off;
    const auto limit = to.quirks->form_for(to, request).max_tokens;
    const bool grows = to.quirks->form_for(to, next).max_tokens > limit;
    const std::string value = limit ? ", which is " + std::to_string(*limit) : "";
    if (error.code == failure_code::reasoning_limit) {
        error.message +=
            text::concat(" It holds no answer: reasoning (thinking) used up max_tokens", value, ".",
                         grows ? "" : " Raise max_tokens.");
        return;
    }
    const bool at_limit = error.code == failure_code::token_limit;
    if (at_limit && grows) {
        error.message += " Give the complete answer; the limit is higher now.";
        return;
    }
    const bool fills_window =
        !limit || (to.speaks == &ollama_protocol() && error.usage().output_tokens < *limit);
    error.message += at_limit && !fills_window ? " It reached max_tokens" + value + "." : "";
    if (const auto runaway = runaway_complaint(error.output().value_or(""), to.takes->is_grammar)) {
        error.message += " " + *runaway;
    } else if (at_limit) {
        error.message += fills_window
                             ? text::concat(" Raise max_tokens, or the model's context window",
                                            to.speaks->advice_on_window(), ".")
                             : " Raise max_tokens.";
        error.permanent = true;
    } else {
        error.message += " Give the complete answer.";
    }
}

} // namespace

failure cut_off_failure(answer_ending end, std::string_view finish_reason,
                        const model_reply& reply) {
    const bool at_limit = end == answer_ending::at_limit;
    failure error(failure_kind::truncated,
                  text::concat("The response was cut off",
                               at_limit ? " at the token limit (" : " (", finish_reason, ").",
                               reply.calls.empty() ? "" : " It ended within a call of a tool."));
    if (at_limit) {
        error.code = reply.calls.empty() && is_all_reasoning(reply.text)
                         ? failure_code::reasoning_limit
                         : failure_code::token_limit;
    }
    return error;
}

void advise_on_key(const endpoint& to, failure& error) {
    if (error.kind == failure_kind::auth && !to.key_advice.empty()) {
        error.message += text::concat(" (", to.key_advice, ")");
    }
}

void complete_failure(const endpoint& to, const model_request& request, failure& error) {
    // Elsewhere that code means a call which the failure's output holds.
    const bool is_withheld = error.code == failure_code::invalid_tool_call;
    error.code = is_withheld ? failure_code::none : error.code;
    if (is_withheld && !request.tools.empty()) {
        error.kind = failure_kind::validation;
        error.message = "The call of a tool was malformed, or not allowed. Call only the declared "
                        "tools, one at a time, with valid JSON arguments.";
    }
    if (request.logprobs && error.kind == failure_kind::bad_request &&
        text::contains(text::lower(error.server_text()), "logprob")) {
        error.scope = failure_scope::model;
    }
    if (error.scope == failure_scope::model) {
        error.message += text::concat(" (asked at ", to.base.origin.to_string(), to.base.path, ")");
        to.key.hide_in(error.message);
    }
    advise_on_key(to, error);
    if (error.kind == failure_kind::context_length) {
        error.message += to.speaks->advice_on_window();
    } else if (error.kind == failure_kind::truncated) {
        advise_on_cut(to, request, error);
    }
}

void complete_answer(const request_form& form, std::string& written) {
    if (form.schema && form.schema->is_wrapped) {
        const json::value answer = text::read_json(written).value.value_or(json::value());
        if (const text::json_view whole(answer);
            whole.members().size() == 1 && whole[wrapped_field].get() != nullptr) {
            written = to_json_text(whole[wrapped_field].copy());
        }
    }
    if (form.schema && !form.schema->null_guide.is_null()) {
        auto answer = text::read_json(written).value;
        if (answer && remove_absent_fields(form.schema->null_guide, *answer)) {
            written = to_json_text(*answer);
        }
    }
}

} // namespace reprise::detail
