// SPDX-License-Identifier: BSL-1.0

#include "llm/cost/worst_case.hpp"

#include "llm/cost/cost_book.hpp"
#include "llm/protocols/server_quirks.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/field_retry.hpp"
#include "llm/schema/passage_schema.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// No token is shorter than a byte. What a provider adds, and what it makes of a file, are
/// generous guesses.
std::size_t most_input_tokens(const model_request& request, std::string_view feedback) {
    constexpr std::size_t per_turn = 32;
    constexpr std::size_t for_instructions = 600;
    constexpr std::size_t per_image = 8000;
    std::size_t tokens = text_size_of(request, feedback) + per_turn +
                         (request.extra.empty() ? 0 : to_json_text(request.extra).size());
    for (const auto* turns : {&request.messages, &request.correction}) {
        for (const auto& turn : *turns) {
            tokens += per_turn + to_json_text(turn.original.content).size();
            for (const auto& call : turn.calls) {
                tokens += per_turn + to_json_text(call.arguments).size();
            }
        }
    }
    for (const auto& one : request.tools) {
        tokens +=
            for_instructions + one.description().size() + to_json_text(one.parameters()).size();
    }
    if (has_schema(request)) {
        tokens +=
            for_instructions + (2 * to_json_text(*request.schema).size()); // In the prompt too.
    }
    if (request.field_retry) {
        for (const auto& field : request.field_retry->passages.fields) {
            for (const std::string& passage :
                 std::span(field.likeliest)
                     .first(std::min(field.likeliest.size(), most_passages_shown))) {
                tokens += per_turn + passage.size();
            }
        }
    }
    for (const attachment* one : attachments_of(request)) {
        tokens +=
            per_image + (is_pdf(*one) ? std::min<std::size_t>(one->bytes().size(), 1'000'000) : 0);
    }
    return tokens;
}

} // namespace

std::size_t text_size_of(const model_request& request, std::string_view feedback) {
    std::size_t bytes = request.prompt.size() + request.system.size() + feedback.size();
    for (const auto* turns : {&request.messages, &request.correction}) {
        for (const auto& turn : *turns) {
            bytes += turn.text.size();
            for (const auto& result : turn.results) {
                bytes += result.content.size();
            }
        }
    }
    return bytes;
}

std::int64_t bound_cost(model_request& request, std::string_view feedback,
                        std::string_view model_name, const token_prices& prices, bool in_batch) {
    // Anthropic's backend chooses no more than the usual, and learns what its server refuses. Any
    // other is asked for more only as far as its ceiling is known.
    if (!request.max_tokens && prices.output > 0 && !model_name.starts_with("anthropic/")) {
        const int safe = request.reasoning > reasoning_effort::none ? 16'384 : 4096;
        const int ceiling = prices.max_output_tokens < INT32_MAX ? prices.max_output_tokens : safe;
        request.max_tokens = std::min(usual_max_tokens(request), ceiling);
        request.earlier.raises_limit =
            *request.max_tokens < std::min(ceiling, most_usual_max_tokens);
    }
    token_usage most{static_cast<std::int64_t>(most_input_tokens(request, feedback)),
                     std::max(request.max_tokens.value_or(usual_max_tokens(request)), 0)};
    const char* tier = in_batch ? "batch" : "";
    const std::int64_t plain = prices.priced(most, tier).nanodollars;
    most.cache_write_tokens = most.input_tokens;
    most.cache_write_1h_tokens = request.cache == prompt_cache::hour ? most.input_tokens : 0;
    return std::max(plain, prices.priced(most, tier).nanodollars);
}

std::optional<failure> bar_to_cost_limit(std::string_view extra) {
    for (const char* key :
         {"n", "best_of", "candidateCount", "candidate_count", "n_predict", "num_predict",
          "max_tokens", "max_completion_tokens", "max_output_tokens", "maxOutputTokens"}) {
        if (text::contains(extra, text::concat("\"", key, "\":"))) {
            return cost_limit_failure(text::concat("a cost limit cannot be enforced with '", key,
                                                   "' in extra; take it out, and use max_tokens"));
        }
    }
    return std::nullopt;
}

std::int64_t settled_cost(const backend_reply& result, std::int64_t worst) {
    const model_reply& reply = result.reply;
    const bool has_ended = !result.error || !reply.finish_reason.empty();
    if (has_ended && reply.usage.priced_tokens > 0) {
        return reply.usage.nanodollars;
    }
    const auto may_have_run = [&](const failure& error) {
        const bool was_lost = error.kind == failure_kind::timeout ||
                              error.kind == failure_kind::invalid_response ||
                              error.kind == failure_kind::network;
        return !reply.text.empty() || reply.usage.priced_tokens > 0 ||
               (was_lost && error.sent != request_sent::no);
    };
    return has_ended || may_have_run(*result.error) ? std::max(worst, reply.usage.nanodollars) : 0;
}

} // namespace reprise::detail
