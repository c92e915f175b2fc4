// SPDX-License-Identifier: BSL-1.0

#include "store/store_url.hpp"

#include <reprise/store/records.hpp>

#include "text/ascii.hpp"

#include <utility>

namespace reprise::detail {

bool is_postgres_url(std::string_view location) noexcept {
    return location.starts_with("postgresql://") || location.starts_with("postgres://");
}

store_url split_passwords(std::string_view url) {
    const auto start = url.find("://") + 3;
    store_url split{std::string(url.substr(0, start)), {}};
    std::string_view rest = url.substr(start);
    std::string_view user;
    // Like libpq, take all before an '@' that comes before any '/' as the user and the password.
    if (const auto at = rest.find_first_of("@/"); at != std::string_view::npos && rest[at] == '@') {
        user = rest.substr(0, std::min(at, rest.find(':')));
        split.shown.append(user) += '@';
        split.passwords.emplace_back(rest.substr(0, at).substr(std::min(user.size() + 1, at)));
        rest.remove_prefix(at + 1);
    }
    const auto query = std::min(rest.find('?'), rest.size());
    if (text::contains(rest.substr(0, query), "@") || text::contains(user, "?")) {
        throw usage_error("the store's URL has an '@' after its host; in a user name or a "
                          "password, write '@' as %40 and '/' as %2F");
    }
    split.shown += rest.substr(0, query);
    char separator = '?';
    for (const auto setting : text::split(rest.substr(std::min(query + 1, rest.size())), '&')) {
        const auto equals = setting.find('=');
        if (equals == std::string_view::npos ||
            text::contains_any(text::lower(setting.substr(0, equals)), {"password", "%"})) {
            split.passwords.emplace_back(setting.substr(equals + 1));
        } else {
            (split.shown += std::exchange(separator, '&')) += setting;
        }
    }
    return split;
}

} // namespace reprise::detail
