// SPDX-License-Identifier: BSL-1.0

#include "llm/request_additions.hpp"

#include "llm/request_flaws.hpp"

namespace reprise::detail {

std::optional<failure> flaw_in_additions(const json::object& extra, const header_map& headers) {
    for (const auto& field : extra) {
        if (text::is_one_of(field.key(), {"model", "messages", "input", "contents", "stream"})) {
            return refused_field("extra", text::concat("'", field.key(), "' cannot be replaced"));
        }
    }
    if (headers.empty()) {
        return std::nullopt;
    }
    http::request trial;
    for (const auto& [name, value] : headers) {
        if (text::is_one_of(text::lower(name), {"host", "content-length", "transfer-encoding",
                                                "connection", "accept-encoding", "content-type",
                                                "content-encoding", "upgrade", "expect"})) {
            return refused_field("headers", text::concat("'", name, "' cannot be replaced"));
        }
        trial.headers.emplace_back(name, value);
    }
    const auto checked = http::check_head(trial);
    return checked ? std::nullopt
                   : std::optional(refused_field("headers", checked.error().message));
}

void merge_extra(const json::object& extra, json::object& body) {
    for (const auto& [key, value] : extra) {
        if (value.is_null()) {
            body.erase(key);
        } else if (value.is_object()) {
            json::value& own = body[key];
            merge_extra(value.get_object(),
                        own.is_object() ? own.get_object() : own.emplace_object());
        } else {
            body[key] = value;
        }
    }
}

void merge_headers(const header_map& added, http::headers& head) {
    for (const auto& header : added) {
        std::erase_if(head, [&](const auto& earlier) {
            return text::equal_ignoring_case(earlier.first, header.first);
        });
        head.emplace_back(header);
    }
}

std::string_view key_in_header(std::string_view name, std::string_view value) {
    const std::string words = text::lower(name);
    const bool holds_key =
        text::contains_any(words, {"auth", "key", "token", "secret", "cookie"}) &&
        !text::contains_any(words, {"idempotency", "cache"});
    value = text::trim(value);
    return holds_key ? value.substr(value.rfind(' ') + 1) : std::string_view();
}

secret with_keys_of(const header_map& headers, secret known) {
    for (const auto& [name, value] : headers) {
        known.add(std::string(key_in_header(name, value)));
    }
    return known;
}

} // namespace reprise::detail
