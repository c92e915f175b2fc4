// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_meaning.hpp"

#include "llm/request/attachments.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "validate/json_values.hpp"

#include <set>

namespace reprise::detail {
namespace {

/// Each fact is a line with its place, so the order in which the schema has them does not count.
void add_facts(text::json_view schema, const std::string& place, std::set<std::string>& facts) {
    for (const auto& one : schema.elements()) {
        add_facts(one, text::concat(place, "/", std::to_string(&one - schema.elements().data())),
                  facts);
    }
    for (const auto& [key, value] : schema.members()) {
        const std::string here = text::concat(place, "/", key);
        const text::json_view view(value);
        if (text::is_one_of(key, {"description", "title", "const", "examples", "$ref"})) {
            facts.insert(text::concat(here, " ", canonical_text(value)));
        } else if (key == "enum") {
            for (const auto& label : view.elements()) {
                facts.insert(text::concat(here, " ", canonical_text(label)));
            }
        } else if (key == "required") {
            for (const auto& name : view.elements()) {
                facts.insert(text::concat(place, "/properties/", canonical_text(name)));
            }
        } else if (text::is_one_of(key,
                                   {"properties", "patternProperties", "$defs", "definitions"})) {
            for (const auto& field : view.members()) {
                const auto name =
                    facts.insert(text::concat(here, "/", canonical_text(json::value(field.key()))))
                        .first;
                add_facts(field.value(), *name, facts);
            }
        } else if (text::is_one_of(key, {"items", "prefixItems", "additionalProperties", "allOf",
                                         "anyOf", "oneOf", "then", "else"})) {
            add_facts(view, here, facts);
        }
    }
}

} // namespace

std::string digest_of_meaning(const json::value* schema) {
    std::set<std::string> facts;
    if (schema != nullptr) {
        add_facts(*schema, "", facts);
    }
    std::string all;
    for (const auto& fact : facts) {
        all.append(fact) += '\n';
    }
    return all.empty() ? "" : sha256_of(all).substr(0, 16);
}

} // namespace reprise::detail
