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
    return ends_with_any({"token", "secret", "password", "passwd", "_pass", "dbpass", "passphrase",
                          "mysql_pwd", "db_pwd", "apikey", "_pat", "_credential", "_credentials",
                          "_secret_key_base"}) ||
           ends_with_any({"_api", "_access", "_secret", "_private", "_signing", "_encryption",
                          "_master", "_license", "_account", "_auth", "_admin", "_app", "_deploy",
                          "_service_role", "_subscription", "_ssh", "_openai", "_anthropic",
                          "_gemini"},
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

void add_login_of(std::string_view url, secret& known) {
    const auto scheme_end = url.find("://");
    const auto rest = scheme_end == std::string_view::npos ? "" : url.substr(scheme_end + 3);
    const auto end = rest.substr(0, rest.find_first_of("/ \n")).rfind('@');
    const auto login = rest.substr(0, end == std::string_view::npos ? 0 : end);
    const auto colon = login.find(':');
    // A user's name that is so long is a token, as GitHub has it.
    constexpr std::size_t least_token_size = 24;
    if (colon != std::string_view::npos || login.size() >= least_token_size) {
        known.add(std::string(login));
    }
    // A password that is a plain word, such as `postgres`, would spoil other text.
    if (const auto password = login.substr(colon + 1);
        colon != std::string_view::npos && !std::ranges::all_of(password, text::is_alpha)) {
        known.add(std::string(password));
    }
}

} // namespace

bool is_secret_variable(std::string_view name, std::string_view value) {
    value = text::trim(value);
    // Many vendors' keys start so, whatever word stands before KEY.
    const bool is_vendors = text::lower(name).ends_with("_key") &&
                            (value.starts_with("sk-") || value.starts_with("sk_"));
    return value.size() >= secret::least_size && (is_vendors || names_a_secret(name)) &&
           !is_path(value);
}

void add_secrets_of_variable(std::string_view name, std::string_view value, secret& known) {
    add_login_of(value, known);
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

std::map<std::string, std::string> inherited_variables() {
    std::map<std::string, std::string> found;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        const std::string_view setting = *entry;
        if (const auto equals = setting.find('='); equals != std::string_view::npos) {
            found.emplace(setting.substr(0, equals), setting.substr(equals + 1));
        }
    }
    return found;
}

secret inherited_secrets() {
    secret found;
    for (const auto& [name, value] : inherited_variables()) {
        add_secrets_of_variable(name, value, found);
    }
    return found;
}

} // namespace reprise::detail
