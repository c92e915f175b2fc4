// SPDX-License-Identifier: BSL-1.0

#include "text/json/json_writer.hpp"

#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/utf8.hpp"

#include <charconv>
#include <cmath>
#include <cstring>

namespace reprise {
namespace text {
namespace {

void write_escape(gathered_text& out, unsigned char byte) {
    constexpr std::string_view special = "\"\\\n\r\t";
    constexpr std::string_view letters = "\"\\nrt";
    constexpr std::string_view hex = "0123456789abcdef";
    const auto known = special.find(static_cast<char>(byte));
    if (known != std::string_view::npos) {
        out << "\\" << letters.substr(known, 1);
    } else if (byte < 0x20) {
        out << "\\u00" << hex.substr(byte >> 4U, 1) << hex.substr(byte & 15U, 1);
    } else {
        out << replacement_character;
    }
}

/// Whether the eight bytes there are all ASCII that needs no escape.
bool is_plain_word(const char* bytes) noexcept {
    constexpr std::uint64_t each = 0x0101010101010101;
    std::uint64_t word = 0;
    std::memcpy(&word, bytes, sizeof word);
    // Among ASCII, a subtraction sets a top bit only if some byte is below what is taken from it.
    const std::uint64_t marks = word | (word - (each * 0x20)) | ((word ^ (each * '"')) - each) |
                                ((word ^ (each * '\\')) - each);
    return (marks & (each * 0x80)) == 0;
}

/// Where the ASCII that needs no escape ends, from `at` on.
std::size_t end_of_plain(std::string_view text, std::size_t at) noexcept {
    constexpr std::size_t word = sizeof(std::uint64_t);
    while (text.size() - at >= word && is_plain_word(&text[at])) {
        at += word;
    }
    if (text.size() - at < word && text.size() >= word &&
        is_plain_word(&text[text.size() - word])) {
        return text.size();
    }
    const auto is_plain = [](unsigned char byte) {
        return byte >= 0x20 && byte < 0x80 && byte != '"' && byte != '\\';
    };
    while (at < text.size() && is_plain(static_cast<unsigned char>(text[at]))) {
        ++at;
    }
    return at;
}

void write_array(gathered_text& out, const json::array& array, const written_part& part) {
    out << "[";
    for (const auto& element : array) {
        if (&element != array.begin()) {
            out << ",";
        }
        write_json(out, element, part);
    }
    out << "]";
}

void write_object(gathered_text& out, const json::object& object, const written_part& part) {
    out << "{";
    for (const auto& member : object) {
        if (&member != object.begin()) {
            out << ",";
        }
        write_json_string(out, member.key());
        write_json(out << ":", member.value(), part);
    }
    out << "}";
}

template <class Integer>
void write_integer(gathered_text& out, Integer number) {
    std::array<char, 20> digits{};
    const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr;
    out << std::string_view(digits.data(), end);
}

template <class Write, class... Arguments>
void append_by(Write write, std::string& out, const Arguments&... given) {
    gathered_text pieces(out);
    write(pieces, given...);
    pieces.flush();
}

} // namespace

void write_json_string(gathered_text& out, std::string_view text) {
    out << "\"";
    std::size_t copied = 0;
    for (std::size_t at = end_of_plain(text, 0); at < text.size(); at = end_of_plain(text, at)) {
        const auto byte = static_cast<unsigned char>(text[at]);
        if (const auto length = byte < 0x80 ? 0 : character_length(text.substr(at))) {
            at += length;
        } else {
            write_escape(out << text.substr(copied, at - copied), byte);
            copied = ++at;
        }
    }
    out << text.substr(copied) << "\"";
}

void write_json(gathered_text& out, const json::value& value, const written_part& part) {
    if (&value == part.place) {
        out << part.text;
        return;
    }
    switch (value.kind()) {
    case json::kind::null:
        out << "null";
        break;
    case json::kind::bool_:
        out << (value.get_bool() ? "true" : "false");
        break;
    case json::kind::int64:
        write_integer(out, value.get_int64());
        break;
    case json::kind::uint64:
        write_integer(out, value.get_uint64());
        break;
    case json::kind::array:
        write_array(out, value.get_array(), part);
        break;
    case json::kind::object:
        write_object(out, value.get_object(), part);
        break;
    case json::kind::double_: {
        const double number = value.get_double();
        const std::string digits = std::isfinite(number) ? format_number(number) : "null";
        // The point makes it read back as a double.
        out << digits << (digits.find_first_of(".en") == std::string::npos ? ".0" : "");
        break;
    }
    case json::kind::string:
        if (const auto digits = big_integer_digits(value)) {
            out << *digits;
        } else {
            write_json_string(out, value.get_string());
        }
        break;
    }
}

void append_json(std::string& out, const json::value& value) {
    append_json_around(out, value, {});
}

void append_json_around(std::string& out, const json::value& value, const written_part& part) {
    append_by(write_json, out, value, part);
}

void append_json_object(std::string& out, const json::object& object) {
    append_by(write_object, out, object, written_part());
}

void append_json_string(std::string& out, std::string_view text) {
    append_by(write_json_string, out, text);
}

std::string to_plain_text(const json::value& value) {
    return value.is_string() && !big_integer_digits(value) ? std::string(value.get_string())
                                                           : to_json_text(value);
}

} // namespace text

std::string to_json_text(const json::value& value) {
    std::string out;
    text::append_json(out, value);
    return out;
}

std::optional<std::string_view> big_integer_digits(const json::value& value) noexcept {
    const auto* string = value.if_string();
    if (string == nullptr || !string->starts_with(text::big_integer_mark)) {
        return std::nullopt;
    }
    const auto literal = std::string_view(*string).substr(text::big_integer_mark.size());
    const auto digits = literal.substr(literal.starts_with('-') ? 1 : 0);
    const bool big = digits.size() >= 19 && digits[0] != '0' && text::all_digits(digits);
    return big ? std::optional(literal) : std::nullopt;
}

} // namespace reprise
