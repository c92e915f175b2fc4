// SPDX-License-Identifier: BSL-1.0

#include "validate/ecmascript_pattern.hpp"

#include "text/ascii.hpp"

#include <charconv>
#include <cstdint>
#include <utility>

namespace reprise::detail {
namespace {

constexpr std::string_view script_spaces =
    R"(\t-\r\x20\xA0\u1680\u2000-\u200A\u2028\u2029\u202F\u205F\u3000\uFEFF)";
constexpr std::string_view script_non_spaces =
    R"(\x00-\x08\x0E-\x1F\x21-\x9F\xA1-\u167F\u1681-\u1FFF\u200B-\u2027\u202A-\u202E)"
    R"(\u2030-\u205E\u2060-\u2FFF\u3001-\uFEFE\uFF00-\u{10FFFF})";

/// PCRE2 knows only the short names of Unicode's general categories.
std::string_view short_category(std::string_view name) {
    constexpr std::string_view names =
        " Letter=L Cased_Letter=L& LC=L& Uppercase_Letter=Lu Lowercase_Letter=Ll "
        "Titlecase_Letter=Lt"
        " Modifier_Letter=Lm Other_Letter=Lo Mark=M Combining_Mark=M Nonspacing_Mark=Mn"
        " Spacing_Mark=Mc Enclosing_Mark=Me Number=N Decimal_Number=Nd digit=Nd Letter_Number=Nl"
        " Other_Number=No Punctuation=P punct=P Connector_Punctuation=Pc Dash_Punctuation=Pd"
        " Open_Punctuation=Ps Close_Punctuation=Pe Initial_Punctuation=Pi Final_Punctuation=Pf"
        " Other_Punctuation=Po Symbol=S Math_Symbol=Sm Currency_Symbol=Sc Modifier_Symbol=Sk"
        " Other_Symbol=So Separator=Z Space_Separator=Zs Line_Separator=Zl Paragraph_Separator=Zp"
        " Other=C Control=Cc cntrl=Cc Format=Cf Surrogate=Cs Private_Use=Co Unassigned=Cn"
        " Assigned=^Cn ";
    for (const std::string_view prefix : {"gc=", "General_Category="}) {
        name.remove_prefix(name.starts_with(prefix) ? prefix.size() : 0);
    }
    const auto at = names.find(text::concat(" ", name, "="));
    const auto rest = at == std::string_view::npos ? name : names.substr(at + name.size() + 2);
    return at == std::string_view::npos ? name : rest.substr(0, rest.find(' '));
}

/// That of the `\uXXXX` which starts `rest`, or zero.
std::uint32_t escaped_unit(std::string_view rest) {
    std::uint32_t unit = 0;
    const bool is_whole =
        rest.size() >= 6 && rest.starts_with("\\u") &&
        std::from_chars(rest.data() + 2, rest.data() + 6, unit, 16).ptr == rest.data() + 6;
    return is_whole ? unit : 0;
}

bool starts_with_class_escape(std::string_view rest) {
    return rest.size() > 1 && rest[0] == '\\' && text::contains("dDwWsSpP", rest.substr(1, 1));
}

class pattern_translator {
public:
    explicit pattern_translator(std::string_view expression)
        : size_(expression.size()), rest_(expression),
          dot_takes_all_(text::contains_any(expression, {"(?s", "(?is", "(?ms", "(?ims"})) {}

    translated_pattern run() && {
        while (!rest_.empty()) {
            const bool follows_class = std::exchange(after_class_, starts_with_class_escape(rest_));
            if (rest_[0] == '\\' && rest_.size() > 1) {
                take_escape();
            } else if (!in_class_) {
                in_class_ = rest_[0] == '[';
                take(1, rest_[0] == '.' && !dot_takes_all_ ? R"([^\n\r\u2028\u2029])" : "");
            } else if (rest_.starts_with("[:") && rest_.find(":]") == rest_.find(']') - 1) {
                take(rest_.find(']') + 1);
            } else {
                in_class_ = rest_[0] != ']';
                const bool is_hyphen =
                    rest_[0] == '-' && (follows_class || starts_with_class_escape(rest_.substr(1)));
                take(1, is_hyphen ? "\\-" : "");
            }
        }
        return std::move(out_);
    }

private:
    /// Moves on by `length`, and writes that text unless another is given.
    void take(std::size_t length, std::string_view instead = {}) {
        out_.source += instead.empty() ? rest_.substr(0, length) : instead;
        out_.origins.resize(out_.source.size(), size_ - rest_.size());
        rest_.remove_prefix(std::min(length, rest_.size()));
    }

    void take_escape() {
        const char letter = rest_[1];
        const std::uint32_t high = escaped_unit(rest_) - 0xD800;
        const std::uint32_t low = high < 0x400 ? escaped_unit(rest_.substr(6)) - 0xDC00 : 0x400;
        const auto brace = rest_.find('}');
        if (low < 0x400) {
            std::string digits(6, '0');
            const auto* end = std::to_chars(digits.data(), digits.data() + digits.size(),
                                            0x10000 + (high << 10U) + low, 16)
                                  .ptr;
            digits.resize(static_cast<std::size_t>(end - digits.data()));
            take(12, text::concat("\\u{", digits, "}"));
        } else if (text::lower(letter) == 's') {
            const auto members = letter == 's' ? script_spaces : script_non_spaces;
            take(2, in_class_ ? std::string(members) : text::concat("[", members, "]"));
        } else if (text::lower(letter) == 'p' && rest_.substr(2).starts_with('{') &&
                   brace != std::string_view::npos) {
            take(brace + 1,
                 text::concat(rest_.substr(0, 3), short_category(rest_.substr(3, brace - 3)), "}"));
        } else if (letter == 'Q') {
            take(std::min(rest_.find("\\E"), rest_.size()));
        } else {
            take(2, letter == 'v' ? "\\x0B" : "");
        }
    }

    std::size_t size_;
    std::string_view rest_;
    bool dot_takes_all_;
    bool in_class_ = false;
    bool after_class_ = false;
    translated_pattern out_;
};

} // namespace

translated_pattern translate_ecmascript(std::string_view expression) {
    return pattern_translator(expression).run();
}

} // namespace reprise::detail
