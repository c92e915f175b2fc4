// SPDX-License-Identifier: BSL-1.0

#include "validate/schema/schema_mistakes.hpp"

#include "text/access.hpp"
#include "text/json/json_view.hpp"
#include "text/suggestion.hpp"
#include "text/utf8.hpp"
#include "validate/schema/schema_graph.hpp"

namespace reprise::detail {
namespace {

constexpr std::string_view checking_keywords =
    "type enum const properties required additionalProperties patternProperties propertyNames "
    "minProperties maxProperties dependencies dependentRequired dependentSchemas items prefixItems "
    "additionalItems contains minContains maxContains minItems maxItems uniqueItems minLength "
    "maxLength pattern format minimum maximum exclusiveMinimum exclusiveMaximum multipleOf allOf "
    "anyOf oneOf not if then else unevaluatedItems unevaluatedProperties $ref $dynamicRef "
    "$recursiveRef";

constexpr std::string_view other_keywords =
    "$schema $id id $anchor $dynamicAnchor $recursiveAnchor $defs definitions $comment comment "
    "$vocabulary title description default example examples deprecated readOnly writeOnly "
    "contentEncoding contentMediaType contentSchema nullable discriminator xml externalDocs "
    "descriptions titles";

bool is_listed_in(std::string_view list, std::string_view word) {
    return std::ranges::count(text::split(list, ' '), word) > 0;
}

std::string bare_letters(std::string_view word) {
    std::string bare = text::lower(word.substr(0, 100));
    std::erase_if(bare, [](char c) { return !text::is_alpha(c) && !text::is_digit(c); });
    return bare;
}

/// Empty if there is none.
std::string_view keyword_near(std::string_view word) {
    const std::string bare = bare_letters(word);
    if (bare == "min" || bare == "max") {
        return bare == "min" ? "minimum" : "maximum";
    }
    std::string_view nearest;
    std::size_t least = SIZE_MAX;
    for (const auto list : {checking_keywords, other_keywords}) {
        for (const auto keyword : text::split(list, ' ')) {
            const std::string wanted = bare_letters(keyword);
            const bool is_shuffled = wanted.size() > 3 && std::ranges::is_permutation(bare, wanted);
            const std::size_t distance =
                std::min(text::edit_distance(bare, wanted), is_shuffled ? 1 : SIZE_MAX);
            const std::size_t allowed =
                wanted.size() < 8 ? wanted.size() / 4 : 2 + (wanted.size() / 16);
            if (distance <= allowed && distance < least) {
                nearest = keyword;
                least = distance;
            }
        }
    }
    return bare == "property" ? "properties" : nearest;
}

bool looks_like_field(const json::key_value_pair& member) {
    const text::json_view rule(member.value());
    return rule["type"].is_string() || rule["enum"].is_array() || rule["$ref"].is_string();
}

std::string why_nothing_is_checked(const json::object& schema) {
    if (schema.contains("openapi") || schema.contains("swagger")) {
        return "it is a whole OpenAPI document; name one part, as in "
               "FILE#/components/schemas/NAME";
    }
    if (schema.contains("$defs") || schema.contains("definitions")) {
        return "it only defines parts; add a $ref to the one that is meant";
    }
    if (std::ranges::any_of(schema, looks_like_field)) {
        return "its fields have no 'properties' around them";
    }
    return "it has no keyword such as 'type' or 'properties'; an example of an answer is not a "
           "schema";
}

std::string mistake_in_word(const json::key_value_pair& member, const json::object& schema,
                            schema_draft draft) {
    const std::string_view word = member.key();
    const std::string quoted = text::concat("'", text::clip(word, 60), "'");
    if (is_too_new(word, draft) ||
        (word == "prefixItems" && draft != schema_draft::draft_2020_12)) {
        return quoted + " checks nothing in the draft that $schema names";
    }
    if (text::lower(word).starts_with("x-") || is_listed_in(checking_keywords, word) ||
        is_listed_in(other_keywords, word)) {
        return {};
    }
    if (const auto meant = keyword_near(word); !meant.empty()) {
        return text::concat(quoted, " is not a keyword, and checks nothing; did you mean '", meant,
                            "'?");
    }
    return looks_like_field(member) && !schema.contains("properties") && schema.contains("type")
               ? quoted + " checks nothing; a field belongs under 'properties'"
               : "";
}

} // namespace

bool checks_anything(const json::value& schema) {
    return std::ranges::any_of(text::json_view(schema).members(), [](const auto& member) {
        return is_listed_in(checking_keywords, member.key());
    });
}

std::vector<std::string> mistakes_in(const json_schema& schema) {
    constexpr std::size_t most = 20;
    std::vector<std::string> mistakes;
    for (const auto& [value, node] : access::graph(schema).nodes) {
        for (const auto& member : text::json_view(*value).members()) {
            const auto mistake = mistake_in_word(member, value->get_object(), node.resource->draft);
            if (!mistake.empty()) {
                mistakes.push_back(text::concat("at ", text::clip(node.place, 200), ", ", mistake));
            }
        }
    }
    std::ranges::sort(mistakes);
    mistakes.resize(std::min(mistakes.size(), most));
    const json::value& top = schema.document();
    const auto is_extension = [](const auto& member) {
        return text::lower(member.key()).starts_with("x-");
    };
    if (!std::ranges::all_of(text::json_view(top).members(), is_extension) &&
        !checks_anything(top)) {
        mistakes.push_back("it checks nothing, so any JSON passes: " +
                           why_nothing_is_checked(top.get_object()));
    }
    return mistakes;
}

} // namespace reprise::detail
