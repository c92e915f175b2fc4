// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/answer_checks.hpp"

#include "llm/cost/worst_case.hpp"
#include "llm/protocols/server_quirks.hpp"
#include "llm/reply/token_probabilities.hpp"
#include "llm/request/field_retry.hpp"
#include "llm/tool_use/tool_calls.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "validate/garbled_text.hpp"
#include "validate/reasoning_marks.hpp"

namespace reprise::detail {
namespace {

std::string text_of(const model_request& request) {
    std::string all = text::concat(request.system, "\n", request.prompt);
    for (const auto& turn : request.messages) {
        all.append("\n").append(turn.text);
        for (const auto& result : turn.results) {
            all.append("\n").append(result.content);
        }
    }
    return all;
}

/// The bytes of a text less its padding, of which one token can hold a great deal: runs of one
/// character, and of spaces and punctuation. No character counts for more than two.
std::size_t weight_of(std::string_view rest) {
    const auto is_mark = [](std::string_view one) {
        return one.size() == 1 && !text::is_alpha(one[0]) && !text::is_digit(one[0]);
    };
    std::size_t weight = 0;
    for (std::string_view previous; !rest.empty(); rest.remove_prefix(previous.size())) {
        const auto one = rest.substr(0, std::max<std::size_t>(text::character_length(rest), 1));
        const bool pads = one == previous || (is_mark(one) && is_mark(previous));
        weight += pads ? 0 : std::min<std::size_t>(one.size(), 2);
        previous = one;
    }
    return weight;
}

/// Some servers drop what does not fit their window, and answer as if all were well.
std::optional<failure> unseen_question(const model_request& request, const token_usage& usage) {
    constexpr std::size_t least_size = 8000;
    constexpr std::size_t most_bytes_in_a_token = 12;
    // Not every server counts its cached tokens within the input.
    const auto tokens = static_cast<std::size_t>(usage.input_tokens + usage.cached_tokens +
                                                 usage.cache_write_tokens);
    const std::size_t most = std::max(least_size, tokens * most_bytes_in_a_token);
    const std::size_t size = text_size_of(request, {});
    if (usage.input_tokens == 0 || size <= most || weight_of(text_of(request)) <= most) {
        return std::nullopt;
    }
    return failure(failure_kind::context_length,
                   text::concat("the server counted only ", std::to_string(usage.input_tokens),
                                " tokens in a prompt of ", std::to_string(size),
                                " bytes, so it has dropped a part. Give the model a larger context "
                                "window, or send less; for Ollama, name the model ollama/MODEL"));
}

bool has_reasoning(const model_reply& reply) {
    const text::json_view turn(reply.original.content);
    return reply.usage.reasoning_tokens > 0 || turn["reasoning"] || turn["reasoning_content"] ||
           turn["thinking"];
}

} // namespace

std::string question_behind(std::string_view answer, const model_request& request) {
    return may_be_garbled(answer) ? text_of(request) : "";
}

std::optional<failure> settle_text(const model_request& request, std::string& text,
                                   bool has_reasoned) {
    // Where JSON is wanted, its reader knows better what is reasoning and what is data.
    const bool is_prose = !has_schema(request) && request.fields_read.empty();
    if (after_reasoning(text, {}).size() != text.size()) {
        const std::string rest(after_reasoning(text, text_of(request)));
        has_reasoned = has_reasoned || rest.size() != text.size();
        text = is_prose || reasoning_mark_at(text::trim(text)) ? rest : text;
    }
    if (text::trim(text).empty() && !request.allow_empty) {
        return failure(failure_kind::validation,
                       has_reasoned ? "The server returned only reasoning, and no answer. Give the "
                                      "answer after the reasoning."
                                    : "The response is empty.");
    }
    if (text.find('\0') != std::string::npos && text_of(request).find('\0') == std::string::npos) {
        return failure(failure_kind::validation,
                       "The response holds a NUL character. Write each letter, with its accent, as "
                       "the character itself.");
    }
    return std::nullopt;
}

std::optional<failure> settle_reply(const model_request& request, model_reply& reply) {
    auto error = unseen_question(request, reply.usage);
    if (!error) {
        if (auto invalid = judge_calls(request, reply)) {
            return invalid;
        }
        error = settle_text(request, reply.text, has_reasoning(reply));
        if (!error || !reply.calls.empty()) {
            reply.probabilities = probabilities_of(reply.tokens);
            if (request.field_retry) {
                merge_fields(request, reply);
            }
            return std::nullopt;
        }
        error->set_output(reply.text);
    }
    error->set_usage(reply.usage);
    return error;
}

} // namespace reprise::detail
