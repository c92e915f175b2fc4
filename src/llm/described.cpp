// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/described.hpp>

#include "text/ascii.hpp"
#include "text/require.hpp"
#include "validate/json_values.hpp"

#include <charconv>
#include <cmath>

namespace reprise::detail {

double as_written(float number) {
    std::array<char, 32> digits{};
    const auto written = std::to_chars(digits.data(), digits.data() + digits.size(), number);
    return text::parse_number({digits.data(), written.ptr}).value_or(number);
}

void set_bound(json::object& schema, std::string_view keyword, json::value bound) {
    require(std::isfinite(bound.to_number<double>()), "a field's bound must be a finite number");
    schema[keyword] = std::move(bound);
    const auto* least = schema.if_contains(text::concat("min", keyword.substr(3)));
    const auto* most = schema.if_contains(text::concat("max", keyword.substr(3)));
    require(least == nullptr || most == nullptr || numeric_value(*least) <= numeric_value(*most),
            "a field's lower bound is above its upper one");
}

json::value schema_writer::plain(asked_as form) {
    switch (form) {
    case asked_as::any_object:
        return typed("object");
    case asked_as::null:
        return typed("null");
    case asked_as::boolean:
        return typed("boolean");
    case asked_as::integer:
        return typed("integer");
    case asked_as::real:
        return typed("number");
    case asked_as::text:
        return typed("string");
    default:
        return json::object();
    }
}

json::value schema_writer::any_of(json::array forms) {
    json::object choice;
    choice["anyOf"] = std::move(forms);
    return choice;
}

json::value schema_writer::typed(const char* type, const char* keyword, json::value argument) {
    json::object schema;
    schema["type"] = type;
    if (keyword != nullptr) {
        schema[keyword] = std::move(argument);
    }
    return schema;
}

json::value schema_writer::nullable(json::value schema) {
    auto& inner = schema.as_object();
    // A list of types gives better messages than a choice, where it can say the same.
    if (inner.contains("type") && inner["type"].is_string() && !inner.contains("enum") &&
        inner["type"] != "null") {
        inner["type"] = json::array{inner["type"], "null"};
        return schema;
    }
    return any_of(json::array{std::move(schema), typed("null")});
}

std::optional<json::value> schema_writer::enter(std::type_index type) {
    const auto found = std::ranges::find(open_, type, &open_struct::type);
    if (found == open_.end()) {
        open_.push_back({type, {}});
        return std::nullopt;
    }
    if (found->definition.empty()) {
        found->definition = "struct" + std::to_string(definitions_.size() + 1);
        definitions_[found->definition] = nullptr;
    }
    json::object reference;
    reference["$ref"] = "#/$defs/" + found->definition;
    return json::value(std::move(reference));
}

json::value schema_writer::leave(json::object properties, json::array required,
                                 std::string_view description) {
    json::value schema = typed("object", "properties", std::move(properties));
    schema.get_object()["required"] = std::move(required);
    schema.get_object()["additionalProperties"] = false;
    if (!description.empty()) {
        schema.get_object()["description"] = description;
    }
    if (!open_.back().definition.empty()) {
        definitions_[open_.back().definition] = schema;
    }
    open_.pop_back();
    return schema;
}

void refuse_value(const std::string& path, std::string_view problem) {
    // A nested struct's check names its own fields from `$`.
    if (path != "$" && problem.starts_with("$.")) {
        throw failure_error(failure_kind::validation,
                            path + text::replace_all(problem.substr(1), "\n$.", "\n" + path + "."));
    }
    throw failure_error(failure_kind::validation,
                        path == "$" ? std::string(problem) : text::concat(path, ": ", problem));
}

void refuse_number(const std::string& path, const json::value& found, const json::value& least,
                   const json::value& most) {
    refuse_value(path, text::concat("expected an integer from ", to_json_text(least), " to ",
                                    to_json_text(most), ", found ", describe_value(found)));
}

std::string path_of_member(const std::string& parent, std::string_view key) {
    return member_path(parent, key);
}

std::string path_of_element(const std::string& parent, std::size_t index) {
    return text::concat(parent, "[", std::to_string(index), "]");
}

double real_number(const json::value& value, const std::string& path, long double most) {
    const long double number = numeric_value(value).value_or(0);
    const long double limit = std::min<long double>(most, std::numeric_limits<double>::max());
    if (std::abs(number) > limit) {
        const std::string bound = to_json_text(static_cast<double>(limit));
        refuse_value(path, text::concat("expected a number from -", bound, " to ", bound,
                                        ", found ", describe_value(value)));
    }
    return static_cast<double>(number);
}

} // namespace reprise::detail
