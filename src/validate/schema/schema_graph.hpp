// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/json_schema.hpp>
#include <reprise/validate/pattern.hpp>

#include "validate/schema/keyword_view.hpp"

#include <deque>
#include <optional>
#include <unordered_map>
#include <unordered_set>

namespace reprise::detail {

/// Before 2019-09, a `$ref` hides what stands beside it, and nothing counts as evaluated.
constexpr bool is_early(schema_draft draft) noexcept {
    return draft == schema_draft::draft_4 || draft == schema_draft::draft_7;
}

/// A schema with a URI of its own, and the names within it.
struct schema_resource {
    std::string uri;
    const json::value* root = nullptr;
    schema_draft draft = schema_draft::draft_2020_12;
    bool asserts = true;      // False if its metaschema leaves out the validation vocabulary.
    bool is_declared = false; // The draft is that of a `$schema`.
    std::map<std::string, const json::value*> anchors;
    std::map<std::string, const json::value*> dynamic_anchors;
};

/// What was worked out in advance for one subschema.
struct schema_node {
    schema_resource* resource = nullptr;
    std::string place; // For errors in the schema itself.
    const json::value* ref = nullptr;
    const json::value* dynamic_ref = nullptr;
    std::string dynamic_anchor; // Set if `dynamic_ref` may be overridden by an outer resource.
    std::optional<pattern> string_pattern;
    std::vector<std::pair<pattern, const json::value*>> pattern_properties;
    std::vector<const json::value*> in_place; // Subschemas that apply to the same value.
};

/// A schema and every document that it refers to, with all references resolved.
struct schema_graph {
    std::deque<json::value> documents; // The first is the schema itself.
    std::deque<schema_resource> resources;
    std::unordered_map<const json::value*, schema_node> nodes;
    std::optional<bool> asserts_format;
};

/// Throws `std::invalid_argument`.
std::shared_ptr<const schema_graph> compile_schema(json::value schema,
                                                   const schema_options& options);

/// Whether the keyword came after draft 4, so that a schema of that draft means nothing by it.
bool is_too_new(std::string_view keyword, schema_draft draft);

/// What the value of a keyword of `schema` must be, if it is not that; null if it is fine or
/// unknown.
const char* keyword_misuse(std::string_view keyword, const json::object& schema,
                           const schema_resource& within);

std::vector<violation> evaluate_schema(const schema_graph& graph, const json::value& value,
                                       bool asserts_format);

/// The violations of a value that answers a question: its formats count, unless that is turned off.
std::vector<violation> violations_of_answer(const json_schema& schema, const json::value& value);

/// Parts of a value that may still grow. A null among them stands for any value.
using unfinished_values = std::unordered_set<const json::value*>;

/// The violations that stay however those parts go on.
std::vector<violation> lasting_violations(const schema_graph& graph, const json::value& value,
                                          const unfinished_values& unfinished);

/// Of the keywords that judge `begun` by itself, those that it cannot come to meet by growing.
json::object lasting_assertions(const json::object& schema, const json::value& begun);

/// Passes `report` the words for each keyword of `schema` that `value` itself breaks, leaving out
/// those that apply subschemas.
void check_assertions(keyword_view schema, const schema_node& node, const json::value& value,
                      const std::function<void(std::string)>& report);

/// Thrown inside an evaluation that is given up.
struct schema_too_costly {
    std::string reason;
};

/// Searches, and throws `schema_too_costly` rather than give a wrong answer.
bool schema_pattern_matches(const pattern& expression, std::string_view text);

} // namespace reprise::detail
