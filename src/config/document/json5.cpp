// SPDX-License-Identifier: BSL-1.0

#include "config/document/json5.hpp"

#include "text/ascii.hpp"
#include "validate/json_repair.hpp"

#include <charconv>

namespace reprise::config {
namespace {

/// The length of the white space beyond JSON's that `rest` begins with.
std::size_t odd_space_length(std::string_view rest) {
    for (const std::string_view space : {"\v", "\f", "\u00A0", "\u1680", "\u2028", "\u2029",
                                         "\u202F", "\u205F", "\u3000", "\uFEFF"}) {
        if (rest.starts_with(space)) {
            return space.size();
        }
    }
    const auto three = rest.substr(0, 3);
    return three.size() == 3 && three >= "\u2000" && three <= "\u200A" ? 3 : 0;
}

std::size_t word_length(std::string_view rest) {
    std::size_t length = 0;
    while (length < rest.size() && odd_space_length(rest.substr(length)) == 0 &&
           (text::is_word(rest[length]) || text::contains("$\\+-.", rest.substr(length, 1)) ||
            static_cast<unsigned char>(rest[length]) >= 0x80)) {
        ++length;
    }
    return length;
}

std::string plain_number(std::string_view word) {
    std::string made = word.starts_with('-') ? "-" : "";
    const auto digits = word.substr(word.starts_with('-') || word.starts_with('+') ? 1 : 0);
    std::uint64_t whole = 0;
    if (text::lower(digits.substr(0, 2)) == "0x") {
        const char* end = digits.data() + digits.size();
        const auto read = std::from_chars(digits.data() + 2, end, whole, 16);
        return read.ptr == end && read.ec == std::errc() ? made + std::to_string(whole)
                                                         : std::string(word);
    }
    const auto exponent = std::min(digits.find_first_of("eE"), digits.size());
    const auto mantissa = digits.substr(0, exponent);
    if (mantissa.empty() || mantissa == "." ||
        (!text::is_digit(mantissa[0]) && mantissa[0] != '.')) {
        return std::string(word);
    }
    return text::concat(made, mantissa.starts_with('.') ? "0" : "", mantissa,
                        mantissa.ends_with('.') ? "0" : "", digits.substr(exponent));
}

class json5_rewriter {
public:
    explicit json5_rewriter(std::string_view source) : rest_(source) {}

    std::string rewritten() && {
        while (!rest_.empty()) {
            take_token();
        }
        return std::move(made_);
    }

private:
    std::string_view take(std::size_t length) {
        const auto taken = rest_.substr(0, length);
        rest_.remove_prefix(taken.size());
        return taken;
    }

    void take_token() {
        if (const auto comment = detail::comment_length(rest_); comment > 0) {
            made_ += take(comment);
        } else if (const auto space = odd_space_length(rest_); space > 0) {
            take(space);
            made_ += ' ';
        } else if (rest_[0] == '"' || rest_[0] == '\'') {
            take_string();
        } else if (const auto length = word_length(rest_); length > 0) {
            const auto word = take(length);
            const bool is_name =
                !text::is_digit(word[0]) && word.find_first_of("+-.") == std::string_view::npos;
            made_ += wants_key_ && is_name ? text::concat("\"", word, "\"") : plain_number(word);
        } else {
            take_mark();
        }
    }

    void take_mark() {
        const char mark = take(1)[0];
        made_ += mark;
        if (mark == '{' || mark == '[') {
            open_ += mark;
        } else if ((mark == '}' || mark == ']') && !open_.empty()) {
            open_.pop_back();
        }
        if (!text::is_space(mark)) {
            wants_key_ = (mark == '{' || mark == ',') && open_.ends_with('{');
        }
    }

    void take_string() {
        const char quote = take(1)[0];
        std::size_t continued_lines = 0;
        made_ += '"';
        while (!rest_.empty() && rest_[0] != quote && rest_[0] != '\n') {
            const char next = take(1)[0];
            if (next != '\\') {
                add_character(next);
            } else if (rest_.starts_with('\n') || rest_.starts_with("\r\n")) {
                take(rest_[0] == '\n' ? 1 : 2);
                ++continued_lines;
            } else {
                take_escape();
            }
        }
        if (rest_.starts_with(quote)) {
            take(1);
            made_ += '"';
        }
        made_.append(continued_lines, '\n');
    }

    void add_character(char plain) {
        if (plain >= 0 && plain < ' ' && plain != '\r') {
            made_ += plain < 16 ? "\\u000" : "\\u001";
            made_ += text::hex_digits(static_cast<std::uint64_t>(plain))[0];
            return;
        }
        made_ += plain == '"' ? "\\" : "";
        made_ += plain;
    }

    void take_escape() {
        if (rest_.starts_with("\u2028") || rest_.starts_with("\u2029") || rest_.starts_with('\r')) {
            take(rest_[0] == '\r' ? 1 : 3);
            return;
        }
        const auto letter = take(1);
        if (letter == "x") {
            made_ += "\\u00";
        } else if (letter == "v" || (letter == "0" && !text::all_digits(rest_.substr(0, 1)))) {
            add_character(letter == "v" ? '\v' : '\0');
        } else if (text::contains("\"\\/bfnrtu0123456789", letter)) {
            made_ += text::concat("\\", letter);
        } else {
            add_character(letter[0]);
        }
    }

    std::string_view rest_;
    std::string made_;
    std::string open_; // The brackets.
    bool wants_key_ = false;
};

} // namespace

std::string from_json5(std::string_view source) {
    return json5_rewriter(source).rewritten();
}

} // namespace reprise::config
