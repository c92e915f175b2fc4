// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_rules.hpp"

#include "llm/schema/schema_patterns.hpp"
#include "text/json/json_view.hpp"

#include <array>

namespace reprise::detail {
namespace {

struct value_rule {
    std::string_view keyword;
    std::string_view type; // Empty for any.
};

constexpr std::array<value_rule, 18> value_rules{{
    {"const", ""},
    {"enum", ""},
    {"default", ""},
    {"examples", ""},
    {"pattern", "string"},
    {"format", "string"},
    {"minLength", "string"},
    {"maxLength", "string"},
    {"minimum", "number"},
    {"maximum", "number"},
    {"exclusiveMinimum", "number"},
    {"exclusiveMaximum", "number"},
    {"multipleOf", "number"},
    {"minItems", "array"},
    {"maxItems", "array"},
    {"uniqueItems", "array"},
    {"minProperties", "object"},
    {"maxProperties", "object"},
}};

bool is_listed(const std::vector<std::string_view>& words, std::string_view word) {
    return std::ranges::find(words, word) != words.end();
}

bool takes_choices(std::span<const json::value> choices, const schema_limits& limits) {
    return !limits.enums_of_words_and_numbers || std::ranges::all_of(choices, [](const auto& one) {
        return one.is_string() || one.is_number();
    });
}

/// The rule's value as the provider takes it, if it does.
std::optional<json::value> fit_rule(const value_rule& rule, const json::value& value,
                                    const schema_limits& limits) {
    const text::json_view view(value);
    bool taken = is_listed(limits.keywords, rule.keyword);
    if (rule.keyword == "enum") {
        taken = takes_choices(view.elements(), limits);
    } else if (rule.keyword == "pattern") {
        const auto form =
            limits.is_grammar ? grammar_pattern(view.string()) : plain_pattern(view.string());
        return taken && form ? std::optional(json::value(*form)) : std::nullopt;
    } else if (rule.keyword == "format") {
        taken = taken && is_listed(limits.formats, view.string());
    } else if (rule.type == "number") {
        constexpr double exact_below = 1e15;
        taken =
            taken && value.is_number() &&
            (!limits.is_grammar || (value.is_int64() && std::abs(*view.number()) < exact_below));
    } else if (!rule.type.empty()) {
        taken = taken && value.is_int64() && view.integer() <= limits.most_repeats &&
                (rule.keyword != "minItems" || view.integer() <= limits.most_min_items);
    }
    return taken ? std::optional(value) : std::nullopt;
}

} // namespace

bool names_type(const json::object& schema, std::string_view type) {
    const auto* given = schema.if_contains("type");
    const auto names = given == nullptr ? text::json_view() : text::json_view(*given);
    return names.string() == type ||
           std::ranges::any_of(names.elements(),
                               [&](text::json_view name) { return name.string() == type; });
}

void fit_value_rules(const json::object& schema, const schema_limits& limits,
                     json::object& fitted) {
    json::object left_out;
    for (const auto& rule : value_rules) {
        const auto* value = schema.if_contains(rule.keyword);
        const bool applies = rule.type.empty() || names_type(fitted, rule.type) ||
                             (rule.type == "number" && names_type(fitted, "integer"));
        if (value == nullptr || !applies) {
            continue;
        }
        if (auto kept = fit_rule(rule, *value, limits)) {
            fitted[rule.keyword] = std::move(*kept);
        } else if (rule.keyword == "const" && takes_choices({value, 1}, limits)) {
            fitted["enum"].emplace_array().push_back(*value);
        } else {
            left_out[rule.keyword] = *value;
        }
    }
    if (!left_out.empty()) {
        const std::string before{text::json_view(fitted["description"]).string()};
        fitted["description"] = text::concat(before, before.empty() ? "" : "\n",
                                             "Also: ", to_json_text(std::move(left_out)));
    }
}

} // namespace reprise::detail
