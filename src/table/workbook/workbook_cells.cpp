// SPDX-License-Identifier: BSL-1.0

#include "table/workbook/workbook_cells.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <map>

namespace reprise::detail {
namespace {

std::optional<char32_t> escaped_character(std::string_view rest) {
    std::uint32_t code = 0;
    const bool is_escape = rest.size() >= 7 && rest.starts_with("_x") && rest[6] == '_' &&
                           std::from_chars(&rest[2], &rest[6], code, 16).ptr == &rest[6];
    return is_escape ? std::optional<char32_t>(code) : std::nullopt;
}

std::string without_escapes(std::string_view rest) {
    std::string plain;
    while (!rest.empty()) {
        auto code = escaped_character(rest);
        if (!code) {
            plain += rest[0];
            rest.remove_prefix(1);
            continue;
        }
        rest.remove_prefix(7);
        if (const char32_t low = escaped_character(rest).value_or(0);
            *code >> 10U == 0x36 && low >> 10U == 0x37) {
            code = 0x10000 + ((*code - 0xD800) << 10U) + (low - 0xDC00);
            rest.remove_prefix(7);
        }
        text::append_utf8(plain, *code >> 11U == 0x1B ? U'\uFFFD' : *code);
    }
    return plain;
}

std::string padded_digits(std::int64_t number, std::size_t width) {
    const std::string digits = std::to_string(number);
    return std::string(width - std::min(width, digits.size()), '0') + digits;
}

/// The digits take the places of the mask's zeros, from the right.
std::string masked(std::string_view digits, std::string mask) {
    for (std::size_t at = mask.size(); at > 0 && !digits.empty(); --at) {
        if (mask[at - 1] == '0') {
            mask[at - 1] = digits.back();
            digits.remove_suffix(1);
        }
    }
    return text::concat(digits, mask);
}

std::string_view built_in_format(int id) {
    if (id == 22 || id == 77) {
        return "ymd h";
    }
    if (id == 46 || id == 79) {
        return "[h]";
    }
    if ((id >= 18 && id <= 21) || id == 32 || id == 33 || id == 45 || id == 47 || id == 75 ||
        id == 76 || id == 78 || id == 80) {
        return "h";
    }
    return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ||
                   (id >= 71 && id <= 81)
               ? "ymd"
               : "";
}

} // namespace

void cell_text::on_open(std::string_view element) {
    in_guide_ = in_guide_ || element == "rPh";
    if (element == "is") {
        is_inline_ = true;
        text_.clear();
    }
    is_wanted_ = !in_guide_ && (element == "t" || (element == "v" && !is_inline_));
}

void cell_text::on_text(std::string_view piece) {
    if (is_wanted_ && text_.append(piece).size() > max_row_size) {
        origin_->fail(0, "a cell is larger than the limit of 16 MiB");
    }
}

void cell_text::on_close(std::string_view element) {
    in_guide_ = in_guide_ && element != "rPh";
    is_wanted_ = false;
}

std::string cell_text::take() {
    is_inline_ = false;
    std::string whole = std::exchange(text_, {});
    if (text::contains(whole, "_x")) {
        whole = without_escapes(whole);
    }
    return text::contains(whole, "\r")
               ? text::replace_all(text::replace_all(whole, "\r\n", "\n"), "\r", "\n")
               : whole;
}

void shared_strings::load(workbook_archive& archive, const std::string& part,
                          const row_origin& origin) {
    constexpr std::size_t most_held = std::size_t{32} << 20U;
    constexpr std::size_t most_strings = 20'000'000;
    cell_text string(origin);
    const auto on_close = [&](std::string_view element) {
        string.on_close(element);
        if (element != "si") {
            return;
        }
        if (ends_.size() > most_strings) {
            origin.fail(0, "it has more different texts than the limit of 20,000,000");
        }
        const std::string whole = string.take();
        (ends_.back() < most_held ? held_ : unwritten_) += whole;
        ends_.push_back(ends_.back() + whole.size());
        if (unwritten_.size() > most_held / 32) {
            flush();
        }
    };
    archive.read(part, {[&](const xml_element& element) { string.on_open(element.name); },
                        [&](std::string_view piece) { string.on_text(piece); }, on_close});
    flush();
}

void shared_strings::flush() {
    if (unwritten_.empty()) {
        return;
    }
    if (!file_) {
        reading_ = descriptor(::open(file_.emplace().path().c_str(), O_RDONLY | O_CLOEXEC),
                              "cannot read a temporary file");
    }
    file_->append(unwritten_);
    unwritten_.clear();
}

std::optional<std::string> shared_strings::at(std::size_t index) const {
    if (index >= ends_.size() - 1) {
        return std::nullopt;
    }
    const std::size_t size = ends_[index + 1] - ends_[index];
    if (ends_[index + 1] <= held_.size()) {
        return held_.substr(ends_[index], size);
    }
    std::string found(size, '\0');
    if (size > 0 && ::pread(reading_.get(), found.data(), size,
                            static_cast<off_t>(ends_[index] - held_.size())) != std::ssize(found)) {
        throw std::system_error(errno, std::generic_category(), "cannot read a temporary file");
    }
    return found;
}

number_styles::look number_styles::look_of(std::string_view code) {
    look found;
    if (code.starts_with('0') && code.ends_with('0') && code.size() <= 40 &&
        code.find_first_not_of("0- \\\"") == std::string_view::npos) {
        found.mask = text::replace_all(text::replace_all(code, "\\", ""), "\"", "");
    }
    std::string letters;
    for (std::size_t at = 0; at < code.size() && code[at] != ';'; ++at) {
        if (code[at] == '"' || code[at] == '[') {
            const auto end = std::min(code.find(code[at] == '[' ? ']' : '"', at + 1), code.size());
            const std::string inside = text::lower(code.substr(at + 1, end - at - 1));
            found.is_elapsed =
                found.is_elapsed ||
                (code[at] == '[' && text::is_one_of(inside, {"h", "hh", "m", "mm", "s", "ss"}));
            at = end;
        } else if (text::contains("\\_*", code.substr(at, 1))) {
            ++at;
        } else {
            letters += text::lower(code[at]);
        }
    }
    found.has_time = found.is_elapsed || text::contains_any(letters, {"h", "s"});
    found.has_date = text::contains_any(letters, {"y", "d"}) ||
                     (!found.has_time && text::contains(letters, "m"));
    return found;
}

void number_styles::load(workbook_archive& archive, const std::string& part,
                         const row_origin& origin) {
    constexpr std::size_t most_styles = 1'000'000;
    std::map<int, look> own;
    bool in_cell_styles = false;
    const auto on_open = [&](const xml_element& element) {
        const auto id = static_cast<int>(
            std::clamp(text::parse_number(element["numFmtId"]).value_or(0), 0.0, 1e9));
        in_cell_styles = in_cell_styles || element.name == "cellXfs";
        if (element.name == "numFmt") {
            own.emplace(id, look_of(element["formatCode"]));
        } else if (in_cell_styles && element.name == "xf") {
            looks_.push_back(own.contains(id) ? own.at(id) : look_of(built_in_format(id)));
        }
        if (own.size() + looks_.size() > most_styles) {
            origin.fail(0, "it has more styles than the limit of 1,000,000");
        }
    };
    archive.read(part, {on_open, nullptr, [&](std::string_view element) {
                            in_cell_styles = in_cell_styles && element != "cellXfs";
                        }});
}

std::string number_styles::moment_of(double days, const look& shown) const {
    using namespace std::chrono;
    constexpr std::int64_t day = 86'400'000;
    const std::int64_t all = std::llround(days * day);
    const std::int64_t whole_days = shown.is_elapsed ? 0 : (all / day) - (all % day < 0 ? 1 : 0);
    const std::int64_t within = all - (whole_days * day);
    std::string time = text::concat(
        padded_digits(within / 3'600'000, 2), ":", padded_digits(within / 60'000 % 60, 2), ":",
        padded_digits(within / 1000 % 60, 2),
        within % 1000 != 0 ? "." + padded_digits(within % 1000, 3) : "");
    if (!shown.has_date && whole_days == 0) {
        return time;
    }
    // Spreadsheets count a 29 February 1900, which there was not.
    const sys_days start = counts_from_1904
                               ? year(1904) / 1 / 1
                               : year(1899) / 12 / (whole_days >= 0 && whole_days < 61 ? 31 : 30);
    const year_month_day date(start + std::chrono::days(whole_days));
    return text::concat(padded_digits(static_cast<int>(date.year()), 4), "-",
                        padded_digits(static_cast<unsigned>(date.month()), 2), "-",
                        padded_digits(static_cast<unsigned>(date.day()), 2),
                        shown.has_time || within != 0 ? "T" + time : "");
}

std::string number_styles::text_of(std::string_view written, std::size_t style) const {
    constexpr double last_day = 2'958'466; // Of the year 9999.
    const auto number = text::parse_number(written);
    const look shown = style < looks_.size() ? looks_[style] : look();
    // LibreOffice counts back to earlier dates, by another calendar before 1583.
    const double first_day = shown.has_date && !shown.is_elapsed ? -115'780 : 0;
    if (number && (shown.has_date || shown.has_time) && *number >= first_day &&
        *number < last_day) {
        return moment_of(*number, shown);
    }
    if (text::all_digits(written) || !number) {
        return masked(written, number ? shown.mask : "");
    }
    std::array<char, 64> digits{};
    char* const last = digits.data() + digits.size();
    char* end = std::to_chars(digits.data(), last, *number, std::chars_format::general, 15).ptr;
    if (const double size = std::abs(*number); size >= 1e-9 && size < 1e21) {
        const double rounded = text::parse_number({digits.data(), end}).value_or(*number);
        end = std::to_chars(digits.data(), last, rounded, std::chars_format::fixed).ptr;
        if (size >= 1e15) {
            // Beyond the 15 digits, these are those of the nearest binary number.
            std::array<char, 32> exact{};
            std::to_chars(exact.data(), exact.data() + exact.size(), size,
                          std::chars_format::scientific, 14);
            const int zeros = std::stoi(std::string(&exact[17], 3)) - 14;
            return text::concat(*number < 0 ? "-" : "", std::string_view(exact.data(), 1),
                                std::string_view(&exact[2], 14),
                                std::string(static_cast<std::size_t>(zeros), '0'));
        }
    }
    return {digits.data(), end};
}

} // namespace reprise::detail
