// SPDX-License-Identifier: BSL-1.0

#include "process/secret_variables.hpp"

#include "text/ascii.hpp"

#include <unistd.h>

#include <filesystem>

namespace reprise::detail {
namespace {

bool names_a_secret(std::string_view name) {
    const std::string words = "_" + text::lower(name);
    const auto ends_with_any = [&](std::initializer_list<std::string_view> endings,
                                   std::string_view last = {}) {
        return std::ranges::any_of(endings, [&](std::string_view ending) {
            return words.ends_with(text::concat(ending, last));
        });
    };
    // A key is a secret only by the word before it: SORT_KEY is none.
    return ends_with_any({"_token", "authtoken", "_secret", "password", "_passwd", "_pass",
                          "_passphrase", "mysql_pwd", "db_pwd", "_apikey", "_pat", "_credential",
                          "_credentials", "_secret_key_base"}) ||
           ends_with_any({"_api", "_access", "_secret", "_private", "_signing", "_encryption",
                          "_master", "_license", "_account", "_auth", "_admin", "_app", "_deploy",
                          "_service_role", "_subscription", "_ssh"},
                         "_key");
}

bool is_path(std::string_view value) {
    std::error_code ignored;
    if (!value.starts_with('/')) {
        return value.starts_with("./") || value.starts_with("../") || value.starts_with("~/") ||
               (text::contains_any(value, {"/", "."}) && std::filesystem::exists(value, ignored));
    }
    // One key in 64 that is written in base64 starts with a slash too.
    const auto is_base64 = [](char c) {
        return text::is_alpha(c) || text::is_digit(c) || c == '+' || c == '/' || c == '=';
    };
    return !std::ranges::all_of(value, is_base64) || text::lower(value) == value ||
           std::filesystem::exists(value.substr(0, value.find('/', 1)), ignored);
}

/// `user:password`. The password alone may be a common word, such as `postgres`.
std::string_view login_in(std::string_view url) {
    const auto scheme_end = url.find("://");
    if (scheme_end == std::string_view::npos) {
        return {};
    }
    url.remove_prefix(scheme_end + 3);
    const auto end = url.substr(0, url.find_first_of("/ \n")).rfind('@');
    return end != std::string_view::npos && url.find(':') < end ? url.substr(0, end)
                                                                : std::string_view();
}

} // namespace

bool is_secret_variable(std::string_view name, std::string_view value) {
    value = text::trim(value);
    return value.size() >= secret::least_size && names_a_secret(name) && !is_path(value);
}

void add_secrets_of_variable(std::string_view name, std::string_view value, secret& known) {
    known.add(std::string(login_in(value)));
    if (!is_secret_variable(name, value)) {
        return;
    }
    known.add(std::string(text::trim(value)));
    // Output is shown a line at a time, and a private key has many.
    for (const auto line : text::split(value, '\n')) {
        if (!line.starts_with("-----")) {
            known.add(std::string(text::trim(line)));
        }
    }
}

secret inherited_secrets() {
    secret found;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        const std::string_view setting = *entry;
        if (const auto equals = setting.find('='); equals != std::string_view::npos) {
            add_secrets_of_variable(setting.substr(0, equals), setting.substr(equals + 1), found);
        }
    }
    return found;
}

} // namespace reprise::detail
