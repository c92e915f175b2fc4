// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

namespace runner {

/// A piece of a page. Any string that is put in becomes text, so markup can come only from
/// `element`.
class html {
public:
    html() = default;
    html(std::string_view text);
    html(const std::string& text) : html(std::string_view(text)) {}
    html(const char* text) : html(std::string_view(text)) {}

    using attribute = std::pair<const char*, std::string>;
    static html element(const char* name, std::initializer_list<attribute> attributes,
                        const html& content);

    html& operator+=(const html& more) {
        source_ += more.source_;
        return *this;
    }

    friend html operator+(html left, const html& right) { return left += right; }

    const std::string& source() const noexcept { return source_; }

private:
    std::string source_;
};

inline html tag(const char* name, const html& content) {
    return html::element(name, {}, content);
}

inline html tag(const char* name, std::string style_class, const html& content) {
    return html::element(name, {{"class", std::move(style_class)}}, content);
}

/// A row of `td` or `th`.
html table_row(const char* cell, std::initializer_list<html> cells);

/// With commas between the thousands.
std::string grouped(std::int64_t number);

/// `part` of `whole`, such as `12.5%`.
std::string percent(double part, double whole, int decimals = 1);

} // namespace runner
