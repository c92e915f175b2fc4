// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_limits.hpp"

#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

struct schema_size {
    std::size_t properties = 0;
    std::size_t optional_properties = 0;
    std::size_t unions = 0;
    std::size_t levels = 0;
    std::size_t enum_values = 0;
    std::size_t characters = 0;
    std::size_t in_a_long_enum = 0;

    void add(text::json_view schema, std::size_t level) {
        if (!schema.is_object()) {
            return;
        }
        const auto fields = schema["properties"].members();
        level += schema["properties"] || schema["items"] ? 1U : 0U;
        levels = std::max(levels, level);
        properties += fields.size();
        optional_properties += fields.size() - schema["required"].elements().size();
        unions += schema["anyOf"] || schema["type"].is_array() ? 1U : 0U;
        add_values(schema["enum"].elements());
        characters += schema["const"].string().size();
        for (const auto& named : {fields, schema["$defs"].members()}) {
            for (const auto& member : named) {
                characters += member.key().size();
                add(member.value(), level);
            }
        }
        for (const auto& choice : schema["anyOf"].elements()) {
            add(choice, level);
        }
        add(schema["items"], level);
    }

    void add_values(std::span<const json::value> values) {
        std::size_t length = 0;
        for (const auto& value : values) {
            length += value.is_string() ? value.get_string().size() : to_json_text(value).size();
        }
        enum_values += values.size();
        characters += length;
        in_a_long_enum = std::max(in_a_long_enum, values.size() > 250 ? length : 0);
    }
};

} // namespace

bool schema_limits::admit(const json::value& fitted) const {
    schema_size size;
    size.add(fitted, 0);
    return size.properties <= most_properties &&
           size.optional_properties <= most_optional_properties && size.unions <= most_unions &&
           size.levels <= most_levels && size.enum_values <= most_enum_values &&
           size.characters <= most_characters && size.in_a_long_enum <= most_in_a_long_enum;
}

const schema_limits& anthropic_schema_limits() {
    static const schema_limits limits{
        .keywords = {"const", "default", "pattern", "format", "minItems"},
        .formats = {"date-time", "time", "date", "duration", "email", "hostname", "ipv4", "ipv6",
                    "uuid", "uri"},
        .closed_objects = true,
        .most_min_items = 1,
        .most_optional_properties = 24,
        .most_unions = 16};
    return limits;
}

const schema_limits& openai_schema_limits() {
    static const schema_limits limits{
        .keywords = {"const", "pattern", "format", "minimum", "maximum", "exclusiveMinimum",
                     "exclusiveMaximum", "multipleOf", "minItems", "maxItems"},
        .formats = {"date-time", "time", "date", "duration", "email", "hostname", "ipv4", "ipv6",
                    "uuid"},
        .recurs = schema_limits::recursion::any,
        .closed_objects = true,
        .all_required = true,
        .most_properties = 5000,
        .most_levels = 10,
        .most_enum_values = 1000,
        .most_characters = 120'000,
        .most_in_a_long_enum = 15'000};
    return limits;
}

const schema_limits& fine_tuned_schema_limits() {
    static const schema_limits limits = [] {
        schema_limits narrowed = openai_schema_limits();
        narrowed.keywords = {"const"};
        return narrowed;
    }();
    return limits;
}

const schema_limits& azure_schema_limits() {
    static const schema_limits limits = [] {
        schema_limits narrowed = fine_tuned_schema_limits();
        narrowed.most_properties = 100;
        narrowed.most_levels = 5;
        return narrowed;
    }();
    return limits;
}

const schema_limits& gemini_schema_limits() {
    static const schema_limits limits{
        .keywords = {"format", "minimum", "maximum", "minItems", "maxItems"},
        .formats = {"date-time", "date", "time"},
        .recurs = schema_limits::recursion::through_optional,
        .enums_of_words_and_numbers = true};
    return limits;
}

const schema_limits& grammar_schema_limits() {
    // With a count of 2,000, llama.cpp drops the whole grammar and says nothing.
    static const schema_limits limits{
        .keywords = {"const", "pattern", "format", "minLength", "maxLength", "minimum", "maximum",
                     "exclusiveMinimum", "exclusiveMaximum", "minItems", "maxItems"},
        .formats = {"date-time", "date", "time", "uuid"},
        .recurs = schema_limits::recursion::any,
        .is_grammar = true,
        .most_repeats = 500};
    return limits;
}

} // namespace reprise::detail
