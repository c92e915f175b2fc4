// SPDX-License-Identifier: BSL-1.0

#include "llm/cost/worst_case.hpp"

#include "llm/cost/cost_book.hpp"
#include "llm/protocols/server_quirks.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/field_retry.hpp"
#include "llm/schema/passage_schema.hpp"
#include "retry/failure/usage_fields.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// No token is shorter than a byte. What a provider adds, and what it makes of a file, are
/// generous guesses.
std::size_t most_input_tokens(const model_request& request, std::string_view feedback) {
    constexpr std::size_t per_turn = 32;
    constexpr std::size_t for_instructions = 600;
    constexpr std::size_t per_image = 60'000; // Some models count 48,000 for a large photo.
    constexpr std::size_t per_pdf = 8000;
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
        tokens += is_pdf(*one) ? per_pdf + std::min<std::size_t>(one->bytes().size(), 1'000'000)
                               : per_image;
    }
    return tokens;
}

/// Its protocol requires one, so its backend chooses the usual.
bool always_has_limit(std::string_view model_name) {
    return model_name.starts_with("anthropic/");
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

void limit_answer(model_request& request, std::string_view model_name, const token_prices& prices) {
    const bool is_users = request.max_tokens && request.earlier.token_ceiling == 0;
    if (!is_users && prices.output > 0 && !always_has_limit(model_name)) {
        int& ceiling = request.earlier.token_ceiling;
        ceiling = ceiling > 0 ? ceiling : std::min(prices.max_output_tokens, most_usual_max_tokens);
        request.max_tokens = usual_max_tokens(request);
    }
}

token_usage most_tokens_of(const model_request& request, std::string_view feedback,
                           std::string_view model_name, const token_prices& prices) {
    const int unlimited =
        prices.max_output_tokens < INT32_MAX ? prices.max_output_tokens : most_usual_max_tokens;
    const int output = request.max_tokens.value_or(
        always_has_limit(model_name) ? usual_max_tokens(request) : unlimited);
    token_usage most{static_cast<std::int64_t>(most_input_tokens(request, feedback)),
                     std::max(output, 0)};
    most.cache_write_tokens = most.input_tokens; // Some providers write unasked.
    most.cache_write_1h_tokens = request.cache == prompt_cache::hour ? most.input_tokens : 0;
    return most;
}

std::int64_t most_cost_of(token_usage most, const token_prices& prices, std::string_view tier) {
    const std::int64_t with_writes = prices.priced(most, tier).nanodollars;
    most.cache_write_tokens = 0;
    return std::max(with_writes, prices.priced(most, tier).nanodollars);
}

bool is_fully_reported(const token_usage& usage, bool has_output) noexcept {
    return usage.input_tokens > 0 && (usage.output_tokens > 0 || !has_output);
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

bool may_be_billed(const backend_reply& result) noexcept {
    const model_reply& reply = result.reply;
    if (!result.error || !reply.finish_reason.empty() || !reply.text.empty() ||
        has_tokens(reply.usage)) {
        return true;
    }
    const failure& error = *result.error;
    const bool was_lost = error.kind == failure_kind::timeout ||
                          error.kind == failure_kind::invalid_response ||
                          error.kind == failure_kind::network;
    // With these a gateway says that it has lost the model's reply.
    const bool lost_by_gateway = error.http_status == 502 || error.http_status == 504 ||
                                 error.http_status == 520 || error.http_status == 524;
    return lost_by_gateway || (was_lost && error.sent != request_sent::no);
}

} // namespace reprise::detail
