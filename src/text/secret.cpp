// SPDX-License-Identifier: BSL-1.0

#include "text/secret.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <charconv>

namespace reprise::detail {
namespace {

/// Each level of JSON within JSON doubles the backslashes of an escape.
constexpr std::size_t most_backslashes = 8;

/// An escape at the start of a text. One that the text's end cuts off has no meaning yet.
struct spelled_character {
    std::size_t length = 0;
    std::string meaning{};
};

spelled_character read_hex_escape(std::string_view text, std::size_t start, std::size_t digits) {
    const auto given = text.substr(start, digits);
    const char* const end = text.data() + start + given.size();
    unsigned code = 0;
    if (std::from_chars(end - given.size(), end, code, 16).ptr != end) {
        return {};
    }
    spelled_character found{start + given.size()};
    if (given.size() == 4) {
        text::append_utf8(found.meaning, code);
    } else if (given.size() == digits) {
        found.meaning += static_cast<char>(code);
    }
    return found;
}

spelled_character read_spelled(std::string_view text) {
    if (!text.starts_with('\\')) {
        return text.starts_with('%') ? read_hex_escape(text, 1, 2) : spelled_character();
    }
    const auto start = text.substr(0, most_backslashes);
    const auto run = std::min(start.find_first_not_of('\\'), start.size());
    if (run == text.size()) {
        return {run};
    }
    if (text[run] == 'u') {
        return read_hex_escape(text, run + 1, 4);
    }
    const auto known = std::string_view("/\"nrt").find(text[run]);
    return known == std::string_view::npos
               ? spelled_character()
               : spelled_character{run + 1, std::string(1, "/\"\n\r\t"[known])};
}

/// How much of the start of a text spells a key, and whether that is all of the key.
struct key_match {
    std::size_t length = 0;
    bool is_whole = false;
};

key_match match_key(std::string_view text, std::string_view key) {
    std::size_t at = 0;
    while (!key.empty() && at < text.size()) {
        const auto rest = text.substr(at);
        const bool is_keys_own = key.starts_with('%') && key.starts_with(rest.substr(0, 3));
        const auto spelled = is_keys_own ? spelled_character() : read_spelled(rest);
        if (key.starts_with('\\') && rest.starts_with("\\\\")) {
            at += 2;
            key.remove_prefix(1);
        } else if (spelled.length > 0 && key.starts_with(spelled.meaning)) {
            at += spelled.length;
            key.remove_prefix(spelled.meaning.size());
        } else if (rest[0] == key[0]) {
            ++at;
            key.remove_prefix(1);
        } else {
            break;
        }
    }
    return {at, key.empty()};
}

bool hide_spelled(std::string& text, std::string_view key) {
    std::string made;
    std::size_t copied = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (text[at] != key[0] && text[at] != '\\' && text[at] != '%') {
            continue;
        }
        if (const auto found = match_key(std::string_view(text).substr(at), key); found.is_whole) {
            made.append(text, copied, at - copied).append(redaction_mark);
            copied = at + found.length;
            at = copied - 1;
        }
    }
    if (copied > 0) {
        text = made.append(text, copied);
    }
    return copied > 0;
}

} // namespace

secret::secret(std::string key) {
    add(std::move(key));
}

void secret::add(std::string key) {
    if (key.size() >= least_size && std::ranges::count(keys_, key) == 0) {
        // A key may hold a shorter one, whose mark would leave the rest of it in sight.
        const auto place = std::ranges::find_if(
            keys_, [&](const std::string& other) { return other.size() < key.size(); });
        keys_.insert(place, std::move(key));
    }
}

bool secret::hide_in(std::string& text) const {
    const bool has_escapes =
        !keys_.empty() && (text::contains(text, "\\") || text::contains(text, "%"));
    bool found = false;
    for (const auto& key : keys_) {
        if (text::contains(text, key)) {
            text = text::replace_all(text, key, redaction_mark);
            found = true;
        }
        found = (has_escapes && hide_spelled(text, key)) || found;
    }
    return found;
}

std::size_t secret::unsettled_length(std::string_view text) const {
    std::size_t longest = 0;
    for (const std::string_view key : keys_) {
        const std::size_t reach = std::min(key.size() * (most_backslashes + 5), text.size());
        for (auto length = reach; length > longest; --length) {
            const auto found = match_key(text.substr(text.size() - length), key);
            longest = found.length == length && !found.is_whole ? length : longest;
        }
    }
    return longest;
}

} // namespace reprise::detail
