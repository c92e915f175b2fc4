// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// Operations on text that look at ASCII alone, whatever the locale.
namespace reprise::text {

constexpr bool is_digit(char c) noexcept {
    return c >= '0' && c <= '9';
}
constexpr bool is_space(char c) noexcept {
    return c == ' ' || (c >= '\t' && c <= '\r');
}
constexpr char lower(char c) noexcept {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c;
}
constexpr bool is_alpha(char c) noexcept {
    return lower(c) >= 'a' && lower(c) <= 'z';
}
constexpr bool is_word(char c) noexcept {
    return is_alpha(c) || is_digit(c) || c == '_';
}

constexpr bool all_digits(std::string_view text) noexcept {
    return !text.empty() && std::ranges::all_of(text, is_digit);
}

constexpr bool contains(std::string_view text, std::string_view part) noexcept {
    return text.find(part) != std::string_view::npos;
}

bool contains_any(std::string_view text, std::initializer_list<std::string_view> parts);
bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words);
bool equal_ignoring_case(std::string_view a, std::string_view b) noexcept;
std::string lower(std::string_view text);
std::string_view trim(std::string_view text) noexcept;
std::vector<std::string_view> split(std::string_view text, char separator);
std::string replace_all(std::string_view text, std::string_view from, std::string_view to);

/// The finite number that is the whole of `text`.
std::optional<double> parse_number(std::string_view text);

/// The shortest digits that read back as `number`.
std::string format_number(double number);

/// "1 item", "2 items".
std::string count_of(std::size_t count, std::string_view noun);

template <class Range>
std::string join(const Range& parts, std::string_view separator) {
    std::string joined;
    bool first = true;
    for (const auto& part : parts) {
        joined.append(first ? std::string_view() : separator).append(part);
        first = false;
    }
    return joined;
}

/// Joins pieces of any string type.
template <class... Pieces>
std::string concat(const Pieces&... pieces) {
    std::string joined;
    joined.reserve((std::string_view(pieces).size() + ...));
    (joined.append(std::string_view(pieces)), ...);
    return joined;
}

/// Sixteen digits, the lowest first. Stored ids depend on that order.
std::string hex_digits(std::uint64_t bits);

} // namespace reprise::text
