// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_outline.hpp"

#include <reprise/validate/extract_json.hpp>

#include "llm/schema/schema_rules.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

constexpr std::string_view placeholder = "...";

std::string in_quotes(std::string_view words) {
    return to_json_text(json::string(words));
}

std::string listed(std::span<const std::string> words) {
    return text::concat(text::join(words.first(words.size() - 1), ", "),
                        words.size() > 1 ? " and " : "", words.back());
}

std::string line_about(std::string_view path, std::string_view words) {
    return text::concat("\n", path.empty() ? "The whole" : in_quotes(path), words);
}

/// Generated titles only repeat their keys, in other case and spacing.
std::string letters_of(std::string_view words) {
    std::string letters = text::lower(words);
    std::erase_if(letters, [](char c) { return c == ' ' || c == '_' || c == '-'; });
    return letters;
}

json::object bounds_of(text::json_view schema) {
    json::object bounds;
    for (const auto* keyword :
         {"format", "minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum", "minLength",
          "maxLength", "minItems", "maxItems"}) {
        if (schema[keyword]) {
            bounds[keyword] = schema[keyword].copy();
        }
    }
    return bounds;
}

class outline_writer {
public:
    std::optional<schema_outline> run(const json::value& fitted) && {
        const std::string form = form_of(fitted, "");
        if (!can_be_shown_ || !(form.starts_with('{') || form.starts_with('['))) {
            return std::nullopt;
        }
        std::vector<std::string> keys;
        for (const auto& field : text::json_view(fitted)["properties"].members()) {
            keys.push_back(in_quotes(field.key()));
        }
        // With the form before its choices, a small model gives the first choice every time.
        return schema_outline{text::concat(text::trim(notes_), notes_.empty() ? "" : "\n",
                                           "Reply with JSON in this form: ", form),
                              std::move(other_rules_),
                              keys.empty() ? "Reply with a JSON array."
                                           : "Reply with a JSON object that has the keys " +
                                                 listed(keys) + "."};
    }

private:
    void note(std::string_view path, std::string_view words) { notes_ += line_about(path, words); }

    std::string form_of(text::json_view schema, const std::string& path) {
        if (schema["description"]) {
            note(path, text::concat(": ", schema["description"].string()));
        }
        const auto choices = schema["anyOf"].elements();
        const auto is_null = [](text::json_view one) { return one["type"].string() == "null"; };
        if (choices.size() == 2 && std::ranges::count_if(choices, is_null) == 1) {
            note(path, " may be null.");
            return form_of(choices[is_null(choices[0]) ? 1 : 0], path);
        }
        const json::object& keywords = schema.get()->get_object();
        const auto types = schema["type"].elements().size();
        const bool nullable = types > 1 && names_type(keywords, "null");
        can_be_shown_ = can_be_shown_ && schema["type"] && types <= (nullable ? 2U : 1U);
        if (nullable) {
            note(path, " may be null.");
        }
        note_rules(schema, path);
        if (schema["properties"]) {
            return form_of_fields(schema, path);
        }
        if (schema["items"]) {
            // A small model that is shown an opened list of numbers counts on for ever.
            const std::string item = form_of(schema["items"], path + "[]");
            return text::concat("[", item == placeholder ? "" : item, "]");
        }
        return names_type(keywords, "string") ? in_quotes(placeholder) : std::string(placeholder);
    }

    void note_rules(text::json_view schema, const std::string& path) {
        const auto* only = schema["const"].get();
        std::vector<std::string> values;
        for (const auto& value : only != nullptr ? std::span(only, 1) : schema["enum"].elements()) {
            values.push_back(to_json_text(value));
            can_be_shown_ = can_be_shown_ && text::json_view(value).string() != placeholder;
        }
        if (!values.empty()) {
            note(path, text::concat(values.size() == 1 ? " is " : " is one of ",
                                    text::join(values, ", "), "."));
        }
        // A grammar keeps to a bound only by cutting a value short or by changing it, so the model
        // should know of it. But a lone 0 or 1 only rules out the absurd.
        if (const json::object bounds = bounds_of(schema); !bounds.empty()) {
            const auto least = schema[schema["minimum"] ? "minimum" : "exclusiveMinimum"].number();
            const bool is_range = bounds.size() == 2 && schema["minimum"] && schema["maximum"];
            (bounds.size() == 1 && (least == 0 || least == 1) ? other_rules_ : notes_) +=
                line_about(path, is_range
                                     ? text::concat(" is from ", to_json_text(bounds.at("minimum")),
                                                    " to ", to_json_text(bounds.at("maximum")), ".")
                                     : " has the rules " + to_json_text(bounds));
        }
        for (const auto* type : {"integer", "number", "boolean"}) {
            if (names_type(schema.get()->get_object(), type)) {
                other_rules_ += line_about(path, text::concat(" has the type ", type, "."));
            }
        }
        if (schema["pattern"]) {
            other_rules_ += line_about(path, text::concat(" matches ", schema["pattern"].string()));
        }
    }

    std::string form_of_fields(text::json_view schema, const std::string& path) {
        std::vector<std::string> fields;
        for (const auto& field : schema["properties"].members()) {
            const std::string inner = text::concat(path, path.empty() ? "" : ".", field.key());
            const auto title = text::json_view(field.value())["title"].string();
            if (!title.empty() && letters_of(title) != letters_of(field.key())) {
                note(inner, text::concat(": ", title));
            }
            fields.push_back(
                text::concat(in_quotes(field.key()), ": ", form_of(field.value(), inner)));
            if (std::ranges::count(schema["required"].elements(), json::value(field.key())) == 0) {
                note(inner, " may be left out.");
            }
        }
        can_be_shown_ = can_be_shown_ && !fields.empty();
        return text::concat("{", text::join(fields, ", "), "}");
    }

    std::string notes_;
    std::string other_rules_;
    bool can_be_shown_ = true;
};

bool holds_placeholder(text::json_view value) {
    return value.string() == placeholder ||
           std::ranges::any_of(value.elements(), holds_placeholder) ||
           std::ranges::any_of(value.members(),
                               [](const auto& field) { return holds_placeholder(field.value()); });
}

bool has_lone_placeholder(std::string_view prompt) {
    const auto is_edge = [](char c) {
        return text::is_space(c) || c == '"' || c == '\'' || c == '\\';
    };
    for (auto at = prompt.find(placeholder); at != std::string_view::npos;
         at = prompt.find(placeholder, at + 1)) {
        const std::size_t end = at + placeholder.size();
        if ((at == 0 || is_edge(prompt[at - 1])) &&
            (end == prompt.size() || is_edge(prompt[end]))) {
            return true;
        }
    }
    return false;
}

} // namespace

std::optional<schema_outline> outline_of(const json::value& fitted) {
    return outline_writer().run(fitted);
}

std::optional<std::string> kept_placeholder(std::string_view answer, const model_request& request) {
    if (!text::contains(answer, placeholder) ||
        has_lone_placeholder(text::concat(request.prompt, " ", request.system, " ",
                                          to_json_text(*request.schema)))) {
        return std::nullopt;
    }
    const auto value = extract_json(answer);
    if (!value || !holds_placeholder(*value)) {
        return std::nullopt;
    }
    return "The response copies the dots of the form. Put real values in their place.";
}

} // namespace reprise::detail
