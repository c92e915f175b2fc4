// SPDX-License-Identifier: BSL-1.0

#include "llm/classify.hpp"

#include "llm/wait_hints.hpp"
#include "text/json_reader.hpp"
#include "text/utf8.hpp"

#include <array>

namespace reprise::detail {
namespace {

/// What an error says about itself.
struct error_facts {
    int status = 0;
    std::string message; // In lower case.
    std::string codes;   // Every type, code and reason, in lower case, each between spaces.

    bool has_code(std::initializer_list<std::string_view> wanted) const {
        return std::ranges::any_of(
            wanted, [&](auto code) { return text::contains(codes, text::concat(" ", code, " ")); });
    }

    bool says(std::initializer_list<std::string_view> phrases) const {
        return text::contains_any(message, phrases);
    }

    std::optional<double> number_after(std::string_view lead) const {
        const auto at = message.find(lead);
        if (at == std::string::npos) {
            return std::nullopt;
        }
        const auto rest = std::string_view(message).substr(at + lead.size());
        return text::parse_number(rest.substr(0, rest.find_first_not_of("0123456789")));
    }
};

std::string gather_codes(text::json_view error) {
    std::string codes = " ";
    const auto add = [&](text::json_view code) { codes.append(text::lower(code.string())) += ' '; };
    for (const auto code : {error["type"], error["code"], error["status"],
                            error["details"]["error_code"], error["innererror"]["code"],
                            error["metadata"]["error_type"], error["metadata"]["reason"]}) {
        add(code);
    }
    for (const text::json_view detail : error["details"].elements()) {
        add(detail["reason"]);
        for (const text::json_view violation : detail["violations"].elements()) {
            add(violation["quotaId"]);
        }
    }
    return codes;
}

/// The status that an error inside HTTP 200 would have had.
int implied_status(text::json_view error, const error_facts& facts) {
    const double code =
        error["code"].number().value_or(text::parse_number(error["code"].string()).value_or(0));
    if (code >= 400 && code < 600) {
        return static_cast<int>(code);
    }
    if (facts.has_code({"rate_limit_error", "rate_limit_exceeded", "resource_exhausted",
                        "too_many_requests"})) {
        return 429;
    }
    if (facts.has_code({"authentication_error", "permission_error", "invalid_api_key",
                        "unauthenticated", "permission_denied"})) {
        return 401;
    }
    if (facts.has_code({"billing_error"})) {
        return 402;
    }
    if (facts.has_code({"timeout_error", "timeout", "deadline_exceeded"})) {
        return 408;
    }
    if (facts.has_code({"invalid_request_error", "invalid_argument", "not_found_error",
                        "request_too_large"})) {
        return 400;
    }
    return 500;
}

bool is_spent_quota(const error_facts& facts) {
    return (facts.status == 402 && !facts.has_code({"in_flight_budget_exhausted"})) ||
           facts.has_code(
               {"insufficient_quota", "credit_balance_exhausted", "billing_hard_limit_reached"}) ||
           text::contains_any(facts.codes, {"_spend_limit_", "_usage_limit_exceeded"}) ||
           (facts.status == 400 && (facts.message.starts_with("you have reached your specified") ||
                                    facts.says({"credit balance is too low"}))) ||
           (facts.status == 429 && (text::contains_any(facts.codes, {"perday", "daily"}) ||
                                    facts.number_after("limit: ") == 0));
}

bool is_context_overflow(const error_facts& facts) {
    return facts.has_code({"context_length_exceeded", "exceed_context_size_error"}) ||
           (facts.status / 100 == 4 && facts.status != 429 &&
            facts.says({"prompt is too long", "maximum context length",
                        "exceeds the maximum number of tokens",
                        "exceeds the available context size", "exceeds the context window",
                        "exceed context limit"}));
}

failure_kind kind_of_error(const error_facts& facts, text::json_view error) {
    if (is_spent_quota(facts)) {
        return failure_kind::quota;
    }
    if (is_context_overflow(facts)) {
        return failure_kind::context_length;
    }
    if (facts.has_code({"content_filter", "content_policy_violation",
                        "responsibleaipolicyviolation", "moderation"}) ||
        error["metadata"]["flagged_input"] || (facts.status == 403 && facts.says({"moderation"}))) {
        return failure_kind::refusal;
    }
    if (facts.status == 401 || facts.status == 403 || facts.has_code({"api_key_invalid"})) {
        return failure_kind::auth;
    }
    if (facts.status == 429 || facts.status == 402) {
        // A request above the whole limit never gets through; the same words also come below it.
        const auto limit = facts.number_after("limit ");
        const bool hopeless =
            facts.says({"request too large"}) && limit && facts.number_after("requested ") > limit;
        return hopeless ? failure_kind::bad_request : failure_kind::rate_limit;
    }
    if (facts.status == 408 || facts.status == 504) {
        return failure_kind::timeout;
    }
    return facts.status == 409 || facts.status >= 500 ? failure_kind::server_error
                                                      : failure_kind::bad_request;
}

/// The words of a page, such as a gateway sends.
std::string without_markup(std::string_view page) {
    std::string words;
    bool in_tag = false;
    for (const char c : page) {
        in_tag = in_tag || c == '<';
        if (!in_tag && !text::is_space(c)) {
            words += c;
        } else if (!words.empty() && words.back() != ' ') {
            words += ' ';
        }
        in_tag = in_tag && c != '>';
    }
    return std::string(text::trim(words));
}

} // namespace

text::json_view find_error(text::json_view body) {
    if (body.is_array()) {
        body = body.first();
    }
    if (body["object"].string() == "error") {
        return body;
    }
    const auto error = body["error"];
    if (error["error"]) {
        return error["error"];
    }
    return !error.members().empty() || !error.string().empty() ? error : text::json_view();
}

failure classify_error(const http::response& reply, text::json_view error, const secret& key,
                       wall_time now) {
    std::string message(error.is_string() ? error.string() : error["message"].string());
    const bool worded = !message.empty();
    if (!worded) {
        message = error ? to_json_text(*error.get()) : text::replace_all(reply.body, "\\/", "/");
    }
    // Before anything is cut, or half a key would be left.
    key.hide_in(message);
    message = worded ? text::clip(message, 2000) : text::clip(without_markup(message), 300);
    if (reply.status / 100 == 3) {
        message = "a redirect, which is never followed; correct the base URL";
    }

    error_facts facts{reply.status, text::lower(message), gather_codes(error)};
    if (reply.is_success()) {
        facts.status = implied_status(error, facts);
    }
    failure found(kind_of_error(facts, error),
                  text::concat(reply.is_success() ? "an error inside " : "", "HTTP ",
                               std::to_string(reply.status), message.empty() ? "" : ": ",
                               text::to_valid_utf8(message)));
    const auto advice = text::lower(text::trim(reply.header("x-should-retry")));
    // The header overrides the status, not the body: waiting does not refill an account.
    if (advice == "true" && treatment_of(found.kind) == treatment::stop &&
        found.kind != failure_kind::quota) {
        found.kind = failure_kind::server_error;
    }
    found.permanent = advice == "false" && !reply.is_success();
    if (!found.permanent && treatment_of(found.kind) != treatment::stop) {
        found.retry_after = wait_hint(reply.headers, error, message, now);
    }
    return found;
}

failure classify_reply(const http::response& reply, const secret& key, wall_time now) {
    const json::value body = text::read_json(reply.body).value.value_or(json::value());
    const auto error = find_error(body);
    const bool flat = !error && text::json_view(body)["message"].is_string();
    return classify_error(reply, flat ? text::json_view(body) : error, key, now);
}

} // namespace reprise::detail
