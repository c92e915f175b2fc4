// SPDX-License-Identifier: BSL-1.0

#include "llm/errors/error_facts.hpp"

#include "text/json/json_reader.hpp"

namespace reprise::detail {
namespace {

/// The body that OpenRouter had from the provider behind it.
json::value upstream_body(text::json_view error) {
    const auto raw = error["metadata"]["raw"];
    return raw.is_string() ? text::read_sent_json(raw.string()).value.value_or(raw.copy())
                           : raw.copy();
}

std::string own_codes(text::json_view error) {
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

std::string own_words(text::json_view error) {
    std::string words(error.is_string() ? error.string() : error["message"].string());
    const auto field = error["param"].string();
    if (!words.empty() && !field.empty()) {
        const auto code = error["code"].string();
        words += text::contains(words, field)
                     ? ""
                     : text::concat(" (", code, code.empty() ? "" : ": ", field, ")");
    }
    return words;
}

} // namespace

bool error_facts::has_code(std::initializer_list<std::string_view> wanted) const {
    return std::ranges::any_of(
        wanted, [&](auto code) { return text::contains(codes, text::concat(" ", code, " ")); });
}

bool error_facts::says(std::initializer_list<std::string_view> phrases) const {
    return text::contains_any(message, phrases);
}

std::optional<double> error_facts::number_after(std::string_view lead) const {
    const auto at = message.find(lead);
    if (at == std::string::npos) {
        return std::nullopt;
    }
    const auto rest = std::string_view(message).substr(at + lead.size());
    const auto digits = rest.substr(0, rest.find_first_not_of("0123456789."));
    return text::parse_number(digits.substr(0, digits.find_last_not_of('.') + 1));
}

text::json_view find_error(text::json_view body) {
    if (body.is_array()) {
        body = body.first();
    }
    if (body["object"].string() == "error" ||
        (body["type"].string() == "error" && !body["error"])) {
        return body;
    }
    const auto error = body["error"];
    if (error["error"]) {
        return error["error"];
    }
    return !error.members().empty() || !error.string().empty() ? error : text::json_view();
}

std::string gather_codes(text::json_view error) {
    const json::value upstream = upstream_body(error);
    return own_codes(error) + own_codes(find_error(upstream));
}

std::string gather_words(text::json_view error) {
    const json::value upstream = upstream_body(error);
    std::string words = own_words(error);
    if (words.empty() || upstream.is_null()) {
        return words;
    }
    const std::string behind = own_words(find_error(upstream) ? find_error(upstream) : upstream);
    return text::concat(words, ": ", behind.empty() ? to_json_text(upstream) : behind);
}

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
    if (facts.has_code({"authentication_error", "invalid_api_key", "unauthenticated"})) {
        return 401;
    }
    if (facts.has_code({"permission_error", "permission_denied"})) {
        return 403;
    }
    if (facts.has_code({"billing_error"})) {
        return 402;
    }
    if (facts.has_code({"timeout_error", "timeout", "deadline_exceeded"})) {
        return 408;
    }
    if (facts.has_code({"not_found_error", "not_found", "model_not_found"})) {
        return 404;
    }
    if (facts.has_code({"invalid_request_error", "invalid_argument", "request_too_large",
                        "unsupported_parameter"})) {
        return 400;
    }
    return 500;
}

} // namespace reprise::detail
