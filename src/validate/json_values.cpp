// SPDX-License-Identifier: BSL-1.0

#include "validate/json_values.hpp"

#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

#include <cmath>
#include <limits>

namespace reprise::detail {

std::optional<long double> numeric_value(const json::value& value) {
    if (value.is_int64()) {
        return static_cast<long double>(value.get_int64());
    }
    if (value.is_uint64()) {
        return static_cast<long double>(value.get_uint64());
    }
    if (const auto digits = big_integer_digits(value)) {
        const double most = std::numeric_limits<double>::max();
        return text::parse_number(*digits).value_or(digits->starts_with('-') ? -most : most);
    }
    return value.is_double() ? std::optional<long double>(value.get_double()) : std::nullopt;
}

bool has_schema_type(const json::value& value, std::string_view type) {
    if (const auto number = numeric_value(value)) {
        return type == "number" || (type == "integer" && *number == std::floor(*number));
    }
    return type == (value.is_bool() ? "boolean" : json::to_string(value.kind()));
}

std::string canonical_text(const json::value& value) {
    std::vector<std::string> parts;
    for (const auto& element : text::json_view(value).elements()) {
        parts.push_back(canonical_text(element));
    }
    for (const auto& member : text::json_view(value).members()) {
        text::append_json_string(parts.emplace_back(), member.key());
        parts.back() += canonical_text(member.value());
    }
    if (value.is_object()) {
        std::ranges::sort(parts);
    }
    if (value.is_structured()) {
        return text::concat(value.is_array() ? "[" : "{", text::join(parts, ","), ")");
    }
    if (value.is_double() && has_schema_type(value, "integer")) {
        const std::string digits = std::to_string(value.get_double() + 0.0);
        return digits.substr(0, digits.find_first_of(".,"));
    }
    return to_json_text(value);
}

bool is_multiple_of(const json::value& value, const json::value& divisor) {
    const long double number = numeric_value(value).value_or(0);
    const long double unit = numeric_value(divisor).value_or(1);
    if (unit == std::floor(unit)) {
        return std::fmod(number, unit) == 0;
    }
    // Decimal fractions are not exact in binary, so allow for the rounding of both.
    const double quotient = static_cast<double>(number) / static_cast<double>(unit);
    const double tolerance = 4 * std::numeric_limits<double>::epsilon() * std::abs(quotient);
    return std::isfinite(quotient) ? std::abs(quotient - std::round(quotient)) <= tolerance
                                   : std::fmod(number, unit) == 0;
}

std::string describe_value(const json::value& value) {
    if (value.is_array()) {
        return "an array of " + text::count_of(value.get_array().size(), "item");
    }
    if (value.is_object()) {
        return "an object with " + text::count_of(value.get_object().size(), "field");
    }
    if (numeric_value(value)) {
        return "the number " + text::clip(to_json_text(value), 60);
    }
    if (!value.is_string()) {
        return to_json_text(value);
    }
    return "the string " + to_json_text(json::string(text::clip(value.get_string(), 60)));
}

std::string describe_type(std::string_view type) {
    if (type == "null") {
        return "null";
    }
    return text::concat(text::is_one_of(type, {"array", "object", "integer"}) ? "an " : "a ", type);
}

void add_field_names(text::json_view schema, std::vector<std::string_view>& names) {
    const auto known = std::ssize(names);
    for (const auto& field : schema["properties"].members()) {
        const std::string_view name = field.key();
        if (field.value() != json::value(false) &&
            std::count(names.begin(), names.begin() + known, name) == 0) {
            names.push_back(name);
        }
    }
}

std::string describe_names(const std::vector<std::string_view>& names) {
    return text::clip(text::concat("\"", text::join(names, "\", \""), "\""), 1500);
}

const json::value* local_reference(const json::value& root, std::string_view reference) {
    boost::system::error_code error;
    return reference.starts_with('#') ? root.find_pointer(reference.substr(1), error) : nullptr;
}

std::string member_path(std::string_view parent, std::string_view key) {
    if (!key.empty() && key.size() <= 80 && std::ranges::all_of(key, text::is_word)) {
        return text::concat(parent, ".", key);
    }
    return text::concat(parent, "[", to_json_text(json::string(text::clip(key, 80))), "]");
}

} // namespace reprise::detail
