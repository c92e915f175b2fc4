// SPDX-License-Identifier: BSL-1.0

#include "text/account_wording.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

using word_choice = std::initializer_list<std::string_view>;

/// The words of a message's start, with an empty one wherever a clause ends.
std::vector<std::string_view> clause_words(std::string_view message) {
    std::vector<std::string_view> words;
    for (auto rest = message.substr(0, 4000); !rest.empty();) {
        const std::string_view word(rest.begin(), std::ranges::find_if_not(rest, text::is_alpha));
        if (!word.empty() || text::contains(".,;\"", rest.substr(0, 1))) {
            words.push_back(word);
        }
        rest.remove_prefix(std::max<std::size_t>(word.size(), 1));
    }
    return words;
}

/// Whether one of `last` follows one of `first`, with nothing but `fillers` between them.
bool has_sequence(const std::vector<std::string_view>& words, word_choice first,
                  word_choice fillers, word_choice last) {
    bool begun = false;
    for (const auto word : words) {
        if (begun && text::is_one_of(word, last)) {
            return true;
        }
        begun = text::is_one_of(word, first) || (begun && text::is_one_of(word, fillers));
    }
    return false;
}

} // namespace

bool speaks_of_closed_account(std::string_view message) {
    const auto words = clause_words(message);
    const word_choice holders{"account",      "organization", "organisation", "org",
                              "workspace",    "project",      "team",         "key",
                              "subscription", "token",        "credentials"};
    const word_choice states{"disabled",   "deactivated", "suspended", "banned",
                             "terminated", "closed",      "revoked",   "hold",
                             "inactive",   "archived",    "restricted"};
    return has_sequence(words, holders,
                        {"has", "have", "been", "is", "are", "was", "were", "on", "put", "placed",
                         "now", "currently", "temporarily", "permanently", "already"},
                        states) ||
           has_sequence(words, states, {"api", "oauth", "access", "refresh", "auth"}, holders) ||
           text::contains_any(message, {"account is not active", "account is no longer active",
                                        "associated with this api key has been"});
}

bool speaks_of_empty_account(std::string_view message) {
    const auto words = clause_words(message);
    const word_choice money{"balance", "credit", "credits", "funds"};
    return has_sequence(words, {"insufficient", "enough", "sufficient", "out", "no", "all"},
                        {"of", "your", "its", "account", "api", "available", "remaining", "more",
                         "prepaid", "wallet"},
                        money) ||
           has_sequence(words, money,
                        {"is", "are", "has", "have", "been", "was", "too", "not", "run"},
                        {"insufficient", "low", "exhausted", "depleted", "enough", "sufficient",
                         "negative", "empty", "zero", "used", "out"}) ||
           text::contains(message,
                          "\xE4\xBD\x99\xE9\xA2\x9D\xE4\xB8\x8D\xE8\xB6\xB3"); // In Chinese.
}

} // namespace reprise::detail
