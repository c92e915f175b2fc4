// SPDX-License-Identifier: BSL-1.0

// What the real providers' structured output refuses.

#include "testing/simulated_protocols.hpp"

namespace reprise::testing {
namespace {

using keyword_list = std::initializer_list<std::string_view>;

class schema_examiner {
public:
    schema_examiner(const received_request& request, text::json_view schema)
        : root_(schema), openai_(request.protocol != "anthropic"),
          azure_(request.target.starts_with("/openai/")),
          bare_(azure_ || request.model.starts_with("ft:")) {}

    void run() {
        demand(root_["type"].string() == "object" && !root_["anyOf"] && !root_["oneOf"],
               "the root must be an object, and no union");
        examine(root_, 0);
        for (const auto* holder : {"$defs", "definitions"}) {
            for (const auto& definition : root_[holder].members()) {
                examine(definition.value(), 0);
            }
        }
        if (openai_) {
            demand(properties_ <= (azure_ ? 100U : 5000U), "too many properties");
            demand(enum_values_ <= 1000, "more than 1000 enum values");
            demand(characters_ <= 120'000, "names and values are too long");
        } else {
            demand(optional_ <= 24, "more than 24 optional properties");
            demand(unions_ <= 16, "more than 16 unions");
        }
    }

private:
    static void demand(bool holds, std::string_view rule) {
        insist(holds, text::concat("Invalid schema: ", rule));
    }

    static void forbid(text::json_view schema, keyword_list keywords) {
        for (const auto keyword : keywords) {
            demand(schema[keyword].get() == nullptr, text::concat(keyword, " is not supported"));
        }
    }

    void examine(text::json_view schema, int level) {
        demand(schema["type"] || schema["anyOf"] || schema["allOf"] || schema["$ref"] ||
                   (!openai_ && (schema["enum"] || schema["const"])),
               "each subschema needs a type");
        examine_keywords(schema);
        examine_values(schema);
        const std::string types = schema["type"] ? to_json_text(*schema["type"].get()) : "";
        unions_ += schema["anyOf"] || schema["type"].is_array() ? 1U : 0U;
        demand(!openai_ || !text::contains(types, "array") || schema["items"].is_object(),
               "an array needs items");
        if (schema["properties"] || text::contains(types, "object")) {
            examine_object(schema, level + 1);
        }
        for (const auto* keyword : {"anyOf", "allOf"}) {
            for (const auto& part : schema[keyword].elements()) {
                examine(part, level);
            }
        }
        if (schema["items"]) {
            examine(schema["items"], level);
        }
        if (schema["$ref"]) {
            follow(schema["$ref"].string());
        }
    }

    void examine_keywords(text::json_view schema) const {
        forbid(schema, {"oneOf", "not", "if", "then", "else", "dependentRequired",
                        "dependentSchemas", "uniqueItems", "contains", "prefixItems",
                        "patternProperties", "propertyNames", "minProperties", "maxProperties"});
        if (!openai_ || bare_) {
            forbid(schema, {"minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum",
                            "multipleOf", "minLength", "maxLength", "maxItems"});
        }
        if (openai_) {
            forbid(schema, {"allOf"});
        }
        if (bare_) {
            forbid(schema, {"pattern", "format", "minItems"});
        }
        demand(openai_ || schema["minItems"].integer() <= 1, "minItems must be 0 or 1");
        demand(!text::contains_any(schema["pattern"].string(), {"(?=", "(?!", "(?<", "\\b", "\\1"}),
               "the pattern is not supported");
        demand(text::is_one_of(schema["format"].string(),
                               {"", "date-time", "time", "date", "duration", "email", "hostname",
                                "ipv4", "ipv6", "uuid", openai_ ? "" : "uri"}),
               "the format is not supported");
    }

    void examine_values(text::json_view schema) {
        std::size_t length = 0;
        for (const auto& value : schema["enum"].elements()) {
            demand(!value.is_structured(), "an enum holds scalars");
            length += text::json_view(value).string().size();
        }
        enum_values_ += schema["enum"].elements().size();
        characters_ += length + schema["const"].string().size();
        demand(!openai_ || schema["enum"].elements().size() <= 250 || length <= 15'000,
               "an enum is too long");
    }

    void examine_object(text::json_view schema, int level) {
        demand(!openai_ || level <= (azure_ ? 5 : 10), "objects are nested too deeply");
        demand(schema["additionalProperties"].copy() == json::value(false),
               "additionalProperties must be false");
        for (const text::json_view name : schema["required"].elements()) {
            demand(schema["properties"][name.string()].is_object(),
                   "a required name is not declared");
        }
        for (const auto& property : schema["properties"].members()) {
            const bool required =
                std::ranges::count(schema["required"].elements(), json::value(property.key())) > 0;
            demand(required || !openai_, "every property must be required");
            optional_ += required ? 0U : 1U;
            characters_ += property.key().size();
            ++properties_;
            examine(property.value(), level);
        }
    }

    void follow(std::string_view reference) {
        boost::system::error_code error;
        const auto* target = reference.starts_with('#')
                                 ? root_.get()->find_pointer(reference.substr(1), error)
                                 : nullptr;
        demand(target != nullptr, "a $ref must be local");
        if (!openai_) {
            demand(std::ranges::count(entered_, target) == 0, "recursion is not supported");
            schema_examiner apart = *this;
            apart.entered_.push_back(target);
            apart.examine(*target, 0);
        }
    }

    text::json_view root_;
    bool openai_;
    bool azure_;
    bool bare_; // It takes no rule on strings, numbers or arrays.
    std::vector<const json::value*> entered_;
    std::size_t properties_ = 0;
    std::size_t optional_ = 0;
    std::size_t unions_ = 0;
    std::size_t enum_values_ = 0;
    std::size_t characters_ = 0;
};

} // namespace

void examine_schema(const received_request& request, text::json_view schema) {
    if (schema) {
        schema_examiner(request, schema).run();
    }
}

} // namespace reprise::testing
