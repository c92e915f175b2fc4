// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/passage_schema.hpp"

#include <reprise/validate/json_schema.hpp>

#include "llm/schema/flat_schema.hpp"
#include "llm/schema/schema_rules.hpp"

#include <ranges>

namespace reprise::detail {
namespace {

constexpr std::string_view is_passage = "x-passage";

void for_each_quoted(json::value& schema, std::string_view keys,
                     const std::function<void(json::object&)>& visit) {
    json::object* keywords = schema.if_object();
    if (keywords == nullptr) {
        return;
    }
    if (json::value* choices = keywords->if_contains("anyOf")) {
        for (json::value& choice : choices->get_array()) {
            for_each_quoted(choice, keys, visit);
        }
    } else if (json::value* items = keywords->if_contains("items")) {
        for_each_quoted(*items, keys, visit);
    } else if (json::value* fields = keywords->if_contains("properties")) {
        for (auto& field : fields->get_object()) {
            if (const auto rest = keys_inside(keys, field.key())) {
                for_each_quoted(field.value(), *rest, visit);
            }
        }
    } else if (const auto types = text::json_view(schema)["type"].elements().size();
               names_type(*keywords, "string") &&
               types <= (names_type(*keywords, "null") ? 2 : 1)) {
        visit(*keywords);
    }
}

void list_passages(json::object& string, const passage_choices::field& choices,
                   const schema_limits& limits) {
    const std::size_t most = limits.is_grammar ? SIZE_MAX : most_passages_shown;
    const bool is_complete = choices.is_complete && choices.likeliest.size() <= most;
    if (!is_complete && (choices.misquoted_among == 0 || choices.misquoted_among > most / 4)) {
        return;
    }
    const json_schema own_rules((json::value(string)));
    json::array passages;
    for (const std::string& passage :
         std::span(choices.likeliest).first(std::min(most, choices.likeliest.size()))) {
        // OpenAI refuses a double quote in an enum. Snapping puts it back.
        const json::value listed(limits.is_grammar ? passage
                                                   : text::replace_all(passage, "\"", "'"));
        if (own_rules.violations(listed).empty() &&
            (limits.is_grammar || std::ranges::count(passages, listed) == 0)) {
            passages.push_back(listed);
        }
    }
    if (passages.empty()) {
        return;
    }
    json::object narrowed{{"type", "string"}};
    auto description = std::string(text::json_view(string["description"]).string());
    if (!is_complete || !names_type(string, "null")) {
        passages.emplace_back("");
    }
    if (!is_complete) {
        description += text::concat(description.empty() ? "" : "\n",
                                    "If none of these is right, give the empty string.");
    }
    if (!description.empty()) {
        narrowed["description"] = description;
    }
    narrowed["enum"] = std::move(passages);
    if (names_type(string, "null")) {
        json::array forms{std::move(narrowed), json::object{{"type", "null"}}};
        narrowed = json::object();
        narrowed["anyOf"] = std::move(forms);
    }
    string = std::move(narrowed);
}

/// GBNF for the bytes that stand for `plain` within a JSON string. Its escapes are JSON's.
std::string literal_within_string(std::string_view plain) {
    const std::string quoted = to_json_text(json::string(plain));
    return to_json_text(json::string(std::string_view(quoted).substr(1, quoted.size() - 2)));
}

std::string literal_of(const json::value& value) {
    return to_json_text(json::string(to_json_text(value)));
}

std::string any_of(const std::vector<std::string>& choices) {
    return text::concat("(", text::join(choices, " | "), ")");
}

/// `wN` is a passage that begins at piece N. `rN` goes on from the start of the rejected one.
std::string rules_of_passage(const passage_choices& choices) {
    std::string rules;
    const auto add_rule = [&](const char* name, std::size_t at, const char* next, bool may_end) {
        const auto& piece = choices.pieces[at];
        std::vector<std::string> ways;
        if (!piece.is_last) {
            ways.push_back(
                text::concat(literal_within_string(piece.gap), " ", next, std::to_string(at + 1)));
        }
        if (may_end && !piece.ending.empty()) {
            ways.push_back(literal_within_string(piece.ending));
        }
        rules += text::concat(name, std::to_string(at), " ::= ", literal_within_string(piece.text),
                              ways.empty() ? "" : " " + any_of(ways) + (may_end ? "?" : ""), "\n");
    };
    // A rejected passage that nothing can follow stays allowed, since a rule must have an end.
    const text_range rejected = choices.rejected;
    const bool is_dead_end = rejected.size() > 0 && choices.pieces[rejected.end - 1].is_last;
    std::vector<std::string> starts;
    for (std::size_t i = 0; i < choices.pieces.size(); ++i) {
        add_rule("w", i, "w", true);
        if (i >= rejected.begin && i < rejected.end) {
            const bool is_final = i + 1 == rejected.end;
            add_rule("r", i, is_final ? "w" : "r", !is_final || is_dead_end);
        }
        starts.push_back((i == rejected.begin && rejected.size() > 0 ? "r" : "w") +
                         std::to_string(i));
    }
    return text::concat(R"(passage ::= "\"" )", any_of(starts), R"( "\"")", "\n", rules);
}

std::string grammar_of(text::json_view schema);

/// Each field but the first has a comma before it, and any optional one may be the first.
std::string grammar_of_object(text::json_view schema) {
    std::vector<std::string> by_first_field;
    std::string rest;
    const auto fields = schema["properties"].members();
    bool may_be_empty = true;
    for (const auto& member : std::views::reverse(fields)) {
        const std::string own = text::concat(literal_of(json::string(member.key())), R"( ":" ws )",
                                             grammar_of(member.value()));
        const bool is_required =
            std::ranges::count(schema["required"].elements(), json::value(member.key())) > 0;
        by_first_field.resize(is_required ? 0 : by_first_field.size());
        by_first_field.push_back(own + rest);
        rest = text::concat(R"( ("," ws )", own, is_required ? ")" : ")?", rest);
        may_be_empty = may_be_empty && !is_required;
    }
    if (fields.empty() || schema["additionalProperties"].copy() != json::value(false)) {
        throw schema_unfit();
    }
    return text::concat(R"("{" ws )", any_of(by_first_field), may_be_empty ? "?" : "",
                        R"( ws "}")");
}

std::string grammar_of(text::json_view schema) {
    for (const auto& keyword : schema.members()) {
        if (!text::is_one_of(keyword.key(),
                             {"type", "title", "description", "properties", "required",
                              "additionalProperties", "items", "anyOf", "enum", is_passage})) {
            throw schema_unfit();
        }
    }
    std::vector<std::string> forms;
    std::ranges::transform(schema["anyOf"].elements(), std::back_inserter(forms), grammar_of);
    std::ranges::transform(schema["enum"].elements(), std::back_inserter(forms), literal_of);
    if (!forms.empty()) {
        return any_of(forms);
    }
    for (const text::json_view type : schema["type"].is_string()
                                          ? std::span(schema["type"].get(), 1)
                                          : schema["type"].elements()) {
        if (type.string() == "object") {
            forms.push_back(grammar_of_object(schema));
        } else if (type.string() == "array") {
            const std::string item = grammar_of(schema["items"]);
            forms.push_back(
                text::concat(R"("[" ws ()", item, R"( ("," ws )", item, R"()*)? ws "]")"));
        } else if (type.string() == "string" && schema[is_passage]) {
            forms.emplace_back(schema["type"].is_array() ? "passage" : R"(passage | "\"\"")");
        } else {
            forms.emplace_back(type.string());
        }
    }
    if (forms.empty()) {
        throw schema_unfit();
    }
    return any_of(forms);
}

} // namespace

fitted_schema with_listed_passages(fitted_schema fitted, const passage_choices& choices,
                                   const schema_limits& limits) {
    json::value narrowed = fitted.schema;
    for (const auto& field : choices.fields) {
        for_each_quoted(narrowed, field.keys,
                        [&](json::object& string) { list_passages(string, field, limits); });
    }
    if (limits.admit(narrowed)) {
        fitted.schema = std::move(narrowed);
        fitted.text = to_json_text(fitted.schema);
    }
    return fitted;
}

std::string grammar_of_passages(const json::value& fitted, const passage_choices& choices) {
    constexpr std::string_view scalars = R"gbnf(ws ::= [ \n]{0,8}
string ::= "\"" ([^"\\\x7F\x00-\x1F] | "\\" (["\\/bfnrt] | "u" [0-9a-fA-F]{4}))* "\""
integer ::= "-"? ("0" | [1-9] [0-9]{0,18})
number ::= integer ("." [0-9]{1,16})? ([eE] [-+]? [0-9]{1,3})?
boolean ::= "true" | "false"
null ::= "null"
)gbnf";
    json::value marked = fitted;
    bool has_passage = false;
    for (const auto& field : choices.fields) {
        for_each_quoted(marked, field.keys,
                        [&](json::object& string) { string[is_passage] = has_passage = true; });
    }
    if (!has_passage || choices.pieces.empty()) {
        return {};
    }
    try {
        return text::concat("root ::= ", grammar_of(marked), "\n", scalars,
                            rules_of_passage(choices));
    } catch (const schema_unfit&) {
        return {};
    }
}

} // namespace reprise::detail
