// SPDX-License-Identifier: BSL-1.0

#include "config/input/item_values.hpp"

#include <reprise/usage_error.hpp>

#include "steps/variables/variables.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"

namespace reprise::config {

const json::value* field_of_item(const json::value& item, std::string_view field) {
    const json::value* found = detail::find_field(item, field);
    const bool names_item =
        field == "item" || field.starts_with("item.") || field.starts_with("item[");
    return found == nullptr && names_item ? detail::find_field(item, field.substr(4)) : found;
}

std::optional<long double> number_in(const json::value& value) {
    if (value.is_int64() || value.is_uint64()) {
        return value.is_int64() ? static_cast<long double>(value.get_int64())
                                : static_cast<long double>(value.get_uint64());
    }
    const text::json_view view(value);
    if (!view.is_string()) {
        return view.number();
    }
    const auto written = text::trim(view.string());
    const auto rough = text::parse_number(written);
    const auto exact = rough ? text::read_json(written).value : std::nullopt;
    return exact && exact->is_number() ? number_in(*exact) : std::optional<long double>(rough);
}

bool is_formatted_number(const json::value& value) {
    constexpr std::string_view digits = "0123456789";
    std::string written(text::trim(text::json_view(value).string()));
    if (written.size() > 40 || written.find_first_of(digits) == std::string::npos ||
        number_in(value)) {
        return false;
    }
    // Points and spaces alone may part a date, a version or a telephone number.
    bool is_marked = false;
    for (const std::string_view mark :
         {",", "'", "%", "$", "€", "£", "¥", "₹", "−", "\u00A0", "\u202F"}) {
        is_marked = is_marked || text::contains(written, mark);
        written = text::replace_all(written, mark, "");
    }
    const auto rest = text::trim(written);
    return is_marked && rest.find_first_not_of("0123456789. )",
                                               text::contains("+-(", rest.substr(0, 1)) ? 1 : 0) ==
                            std::string_view::npos;
}

void refuse_number(std::string_view setting, const json::value& value) {
    throw usage_error(text::concat(
        setting, " cannot read '", text::printable(text::clip(text::json_view(value).string(), 40)),
        "' as a number; write numbers with digits and a decimal point alone, as in 1300.5"));
}

} // namespace reprise::config
