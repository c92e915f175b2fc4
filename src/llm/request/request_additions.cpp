// SPDX-License-Identifier: BSL-1.0

#include "llm/request/request_additions.hpp"

#include "llm/request/request_flaws.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

bool names_a_key(std::string_view header) {
    std::string words = text::concat("-", text::replace_all(text::lower(header), "_", "-"), "-");
    for (const auto* harmless : {"-cache-key-", "-idempotency-key-", "-idempotency-token-"}) {
        words = text::replace_all(words, harmless, "-");
    }
    return text::contains_any(words, {"-auth-", "-authorization-", "-key-", "apikey-", "token-",
                                      "-secret-", "-cookie-", "-password-"});
}

/// Whether a tool in `extra` is one that the caller would have to run, in any protocol.
bool is_function(text::json_view declared) {
    return declared["type"].string() == "function" || declared["input_schema"] ||
           declared["functionDeclarations"] || declared["function_declarations"];
}

} // namespace

std::optional<failure> flaw_in_additions(const json::object& extra, const header_map& headers) {
    for (const auto& field : extra) {
        if (text::is_one_of(field.key(), {"model", "messages", "input", "contents", "stream"})) {
            return refused_field("extra", text::concat("'", field.key(), "' cannot be replaced"));
        }
    }
    if (const auto* tools = extra.if_contains("tools");
        tools != nullptr &&
        (!tools->is_array() || std::ranges::any_of(tools->get_array(), is_function))) {
        return refused_field(
            "extra",
            "its 'tools' may list only the provider's own; declare a function under tools");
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
        } else if (key == "tools" && value.is_array() && body.contains(key) &&
                   body[key].is_array()) {
            std::ranges::copy(value.get_array(), std::back_inserter(body[key].get_array()));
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

secret with_keys_of(const header_map& headers, secret known) {
    for (const auto& [name, value] : headers) {
        if (!names_a_key(name)) {
            continue;
        }
        // A value may be a scheme and a key, or a list of names with their values.
        const std::string spaced = text::replace_all(text::replace_all(value, ";", " "), ",", " ");
        for (const auto part : text::split(spaced, ' ')) {
            const auto unpadded = part.substr(0, part.find_last_not_of('=') + 1);
            known.add(std::string(part.substr(unpadded.find('=') + 1)));
        }
    }
    return known;
}

} // namespace reprise::detail
