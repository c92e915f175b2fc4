// SPDX-License-Identifier: BSL-1.0

#include "llm/errors/error_kind.hpp"

#include <reprise/retry/http_status.hpp>

#include "text/account_wording.hpp"

namespace reprise::detail {
namespace {

/// A message may quote the prompt, which may speak of anything. A body that is JSON is all quotes.
std::string unquoted(const std::string& message) {
    const auto parts = text::split(message, '"');
    std::string own;
    for (std::size_t i = 0; i < parts.size(); i += 2) {
        own.append(parts[i]) += '.';
    }
    return text::contains(message, "{") ? message : own;
}

bool is_spent_quota(const error_facts& facts) {
    // DashScope gives its limit on tokens a minute the code of an empty account.
    if (facts.says({"error-code#token-limit"}) || facts.has_code({"in_flight_budget_exhausted"})) {
        return false;
    }
    return facts.status == 402 ||
           facts.has_code({"insufficient_quota", "credit_balance_exhausted",
                           "billing_hard_limit_reached", "billing_not_active", "arrearage",
                           "budget_exceeded"}) ||
           text::contains_any(facts.codes, {"_spend_limit_", "_usage_limit_exceeded"}) ||
           (facts.status == 400 && facts.message.starts_with("you have reached your specified")) ||
           (facts.status / 100 == 4 && speaks_of_empty_account(unquoted(facts.message))) ||
           (facts.status == 429 &&
            (text::contains_any(facts.codes, {"perday", "daily"}) ||
             facts.says({"daily quota", "models-per-day"}) || facts.number_after("limit: ") == 0));
}

bool is_context_overflow(const error_facts& facts) {
    return facts.has_code({"context_length_exceeded", "exceed_context_size_error"}) ||
           (facts.status / 100 == 4 && facts.status != 429 &&
            facts.says({"prompt is too long", "input is too long", "maximum context length",
                        "exceeds the maximum number of tokens",
                        "exceeds the available context size", "exceeds the context window",
                        "exceeds the context length", "exceed context limit"}));
}

/// The server read the model's answer itself, and found it malformed.
bool is_invalid_answer(const error_facts& facts) {
    return facts.has_code({"json_validate_failed", "tool_use_failed"}) ||
           facts.message.starts_with("failed to parse input at pos") ||
           facts.message.starts_with("error parsing tool call");
}

bool is_filtered(const error_facts& facts, text::json_view error) {
    return facts.has_code({"content_filter", "content_policy_violation",
                           "responsibleaipolicyviolation", "moderation",
                           "data_inspection_failed"}) ||
           facts.says({"content exists risk"}) || error["metadata"]["flagged_input"];
}

bool is_shut_out(const error_facts& facts) {
    return facts.status == 401 ||
           facts.has_code({"api_key_invalid", "failed_precondition", "account_deactivated",
                           "organization_on_hold", "cmek_key_disabled", "cmek_key_network_blocked",
                           "cmek_not_approved", "claude_code_key_creator_not_member",
                           "inference_geo_required", "unsupported_country_region_territory"}) ||
           (facts.status == 400 && facts.message.starts_with("incorrect api key")) ||
           (facts.status / 100 == 4 && speaks_of_closed_account(unquoted(facts.message)));
}

/// A redirect or a 404 does not depend on the prompt, whether the model or the address is wrong.
bool is_unknown_model(const error_facts& facts) {
    return facts.status == 404 || facts.status == 405 || facts.status / 100 == 3 ||
           facts.has_code({"model_not_found", "model_decommissioned", "invalid_model",
                           "unknown_model", "deploymentnotfound"}) ||
           (facts.status == 400 && !facts.says({"model input", "model param"}) &&
            facts.says({"not a valid model", "invalid model", "unknown model", "model not exist",
                        "model not found", "model does not exist", "no such model"}));
}

std::size_t first_mention(const error_facts& facts, std::initializer_list<std::string_view> words) {
    std::size_t first = std::string::npos;
    for (const auto word : words) {
        first = std::min(first, facts.message.find(word));
    }
    return first;
}

/// A 403 is about one prompt, about the caller, or does not say.
error_verdict judge_forbidden(const error_facts& facts) {
    const auto of_content = first_mention(
        facts,
        {"content viol",  "content polic",      "content filter",  "content manage", "content was",
         "content is ",   "content has",        "content block",   "content not",    "harmful",
         "inappropriate", "prohibited content", "unsafe",          "sensitive",      "prompt",
         "guardrail",     "moderation",         "usage guideline", "usage polic",    "safety",
         "flagged",       "injection",          "jailbreak"});
    const auto of_caller =
        first_mention(facts, {"key", "token", "credential", "account", "organization", "project",
                              "workspace", "team", "caller", "subscription", "billing"});
    const bool lacks_access = facts.says({"access", "permission", "authoriz", "invalid", "expired",
                                          "not allowed", "not enabled", "leaked", "scope"});
    const bool of_place = of_content == std::string::npos
                              ? facts.says({"region", "country", "location", "territory"})
                              : facts.says({"your region", "your country", "your location",
                                            "this region", "this country"});
    if (of_place || (of_caller < of_content && (lacks_access || of_content == std::string::npos))) {
        return {failure_kind::auth};
    }
    const bool refused =
        of_content != std::string::npos ||
        text::contains_any(facts.codes, {"content", "guardrail", "prompt", "safety"});
    return refused ? error_verdict{failure_kind::refusal}
                   : error_verdict{failure_kind::auth, failure_scope::unclear};
}

failure_kind kind_of_status(const error_facts& facts) {
    if (facts.status == 429 || facts.status == 402) {
        // A request above the whole limit never gets through; the same words also come below it.
        const auto limit = facts.number_after("limit ");
        const bool hopeless =
            facts.says({"request too large"}) && limit && facts.number_after("requested ") > limit;
        return hopeless ? failure_kind::bad_request : failure_kind::rate_limit;
    }
    if (facts.message.starts_with("invalid json schema in format")) {
        return failure_kind::bad_request; // Ollama gives it the status 500.
    }
    // 498 is Groq's lack of capacity.
    if (facts.status == 409 || facts.status == 498) {
        return failure_kind::server_error;
    }
    const auto usual = http_failure(static_cast<unsigned>(std::max(facts.status, 0)));
    return usual ? usual->kind : failure_kind::bad_request;
}

} // namespace

error_verdict judge_error(const error_facts& facts, text::json_view error, bool is_page) {
    if (is_invalid_answer(facts)) {
        return {failure_kind::validation};
    }
    if (is_page && facts.status == 403) {
        return {failure_kind::auth, failure_scope::unclear};
    }
    if (is_spent_quota(facts)) {
        return {failure_kind::quota};
    }
    if (is_context_overflow(facts)) {
        return {failure_kind::context_length};
    }
    if (is_filtered(facts, error)) {
        return {failure_kind::refusal};
    }
    if (is_shut_out(facts)) {
        return {failure_kind::auth};
    }
    if (facts.status == 403) {
        return judge_forbidden(facts);
    }
    if (facts.status < 500 && is_unknown_model(facts)) {
        return {failure_kind::bad_request, failure_scope::model};
    }
    return {kind_of_status(facts)};
}

} // namespace reprise::detail
