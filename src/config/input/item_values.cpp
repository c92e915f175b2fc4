// SPDX-License-Identifier: BSL-1.0

#include "config/input/item_values.hpp"

#include "steps/variables/variables.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"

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

} // namespace reprise::config
