// SPDX-License-Identifier: BSL-1.0

#include "report/html.hpp"

#include <iomanip>
#include <sstream>

namespace runner {

html::html(std::string_view text) {
    for (const char c : text) {
        if (std::string_view("<>&\"'").find(c) != std::string_view::npos) {
            source_ += "&#" + std::to_string(c) + ';';
        } else if (static_cast<unsigned char>(c) < 0x20 && c != '\n' && c != '\t' && c != '\r') {
            source_ +=
                "&#" + std::to_string(0x2400 + c) + ';'; // The picture of a control character.
        } else {
            source_ += c;
        }
    }
}

html html::element(const char* name, std::initializer_list<attribute> attributes,
                   const html& content) {
    html made;
    made.source_ = std::string("<") + name;
    for (const auto& [key, value] : attributes) {
        made.source_ += std::string(" ") + key + "=\"" + html(value).source_ + '"';
    }
    made.source_ += '>' + content.source_ + "</" + name + '>';
    return made;
}

html table_row(const char* cell, std::initializer_list<html> cells) {
    html row;
    for (const auto& content : cells) {
        row += tag(cell, content);
    }
    return tag("tr", row) + "\n";
}

std::string grouped(std::int64_t number) {
    std::string digits = std::to_string(number);
    for (std::size_t end = digits.size(); end > 3; end -= 3) {
        digits.insert(end - 3, ",");
    }
    return digits;
}

std::string percent(double part, double whole, int decimals) {
    std::ostringstream text;
    text << std::fixed << std::setprecision(decimals) << (whole > 0 ? 100 * part / whole : 0)
         << '%';
    return text.str();
}

} // namespace runner
