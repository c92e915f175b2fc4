// SPDX-License-Identifier: BSL-1.0

#include "text/ascii.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <locale>
#include <sstream>

namespace reprise::text {

bool contains_any(std::string_view text, std::initializer_list<std::string_view> parts) {
    return std::ranges::any_of(parts, [&](std::string_view part) { return contains(text, part); });
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

bool equal_ignoring_case(std::string_view a, std::string_view b) noexcept {
    return std::ranges::equal(a, b, [](char x, char y) { return lower(x) == lower(y); });
}

std::string lower(std::string_view text) {
    std::string lowered(text);
    for (char& c : lowered) {
        c = lower(c);
    }
    return lowered;
}

std::string_view trim(std::string_view text) noexcept {
    while (!text.empty() && is_space(text.front())) {
        text.remove_prefix(1);
    }
    while (!text.empty() && is_space(text.back())) {
        text.remove_suffix(1);
    }
    return text;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (;;) {
        const auto end = text.find(separator);
        parts.push_back(text.substr(0, end));
        if (end == std::string_view::npos) {
            return parts;
        }
        text.remove_prefix(end + 1);
    }
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
    std::string replaced;
    while (!from.empty()) {
        const auto at = text.find(from);
        if (at == std::string_view::npos) {
            break;
        }
        replaced.append(text.substr(0, at)).append(to);
        text.remove_prefix(at + from.size());
    }
    return replaced.append(text);
}

std::optional<double> parse_number(std::string_view text) {
    double number = 0;
#ifdef __cpp_lib_to_chars
    const char* end = text.data() + text.size();
    const auto read = std::from_chars(text.data(), text.data() + text.size(), number);
    const bool is_whole = read.ec == std::errc() && read.ptr == end;
#else
    // libc++ 19 reads no floating point with from_chars.
    std::istringstream digits{std::string(text)};
    digits.imbue(std::locale::classic());
    const bool is_whole = text.find_first_not_of("0123456789.eE+-") == std::string_view::npos &&
                          !text.starts_with('+') && digits >> number && digits.eof();
#endif
    return is_whole && std::isfinite(number) ? std::optional(number) : std::nullopt;
}

std::string format_number(double number) {
    std::array<char, 48> digits{};
    const bool plain = std::abs(number) >= 1e-5 && std::abs(number) < 1e16;
    char* last = digits.data() + digits.size();
    const auto written = plain
                             ? std::to_chars(digits.data(), last, number, std::chars_format::fixed)
                             : std::to_chars(digits.data(), last, number);
    return {digits.data(), written.ptr};
}

std::string count_of(std::size_t count, std::string_view noun) {
    return concat(std::to_string(count), " ", noun, count == 1 ? "" : "s");
}

std::string hex_digits(std::uint64_t bits) {
    std::string digits(16, '0');
    for (char& digit : digits) {
        digit = "0123456789abcdef"[bits & 15U];
        bits >>= 4U;
    }
    return digits;
}

} // namespace reprise::text
