// SPDX-License-Identifier: BSL-1.0

// Applies subschemas to a value and its parts.

#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "validate/json_values.hpp"
#include "validate/schema/schema_graph.hpp"
#include "validate/schema/string_formats.hpp"

#include <utility>

namespace reprise::detail {
namespace {

/// A value, and the way to it. Paths are spelt out only for violations.
struct located {
    const json::value* value;
    const located* parent = nullptr;
    std::size_t position = 0;

    located child(std::size_t at) const {
        return {value->is_array() ? &value->get_array()[at]
                                  : &value->get_object().begin()[at].value(),
                this, at};
    }

    std::string path() const {
        if (parent == nullptr) {
            return "$";
        }
        return parent->value->is_array()
                   ? text::concat(parent->path(), "[", std::to_string(position), "]")
                   : member_path(parent->path(),
                                 parent->value->get_object().begin()[position].key());
    }
};

/// What came of applying one schema to one value.
struct verdict {
    std::vector<violation> violations;
    std::vector<bool> evaluated; // For each item or member, as `unevaluated*` needs.
    bool names_allowed_fields = false;

    bool valid() const { return violations.empty(); }

    void add(const located& at, std::string message) {
        if (violations.size() < json_schema::max_violations) {
            violations.push_back({at.path(), std::move(message)});
        }
    }

    void add_violations(verdict other) {
        for (auto& violation : other.violations) {
            if (violations.size() < json_schema::max_violations) {
                violations.push_back(std::move(violation));
            }
        }
    }

    /// Takes in the verdict of another schema on the same value.
    void merge(verdict other) {
        for (std::size_t i = 0; i < other.evaluated.size(); ++i) {
            evaluated[i] = evaluated[i] || other.evaluated[i];
        }
        add_violations(std::move(other));
    }
};

std::size_t count_values(const json::value& value, std::size_t depth) {
    if (depth > 256) {
        throw schema_too_costly{"it is nested too deeply"};
    }
    std::size_t count = 1;
    for (const auto& element : text::json_view(value).elements()) {
        count += count_values(element, depth + 1);
    }
    for (const auto& member : text::json_view(value).members()) {
        count += count_values(member.value(), depth + 1);
    }
    return count;
}

class schema_evaluator {
public:
    schema_evaluator(const schema_graph& graph, const json::value& value, bool asserts_format,
                     const unfinished_values* unfinished = nullptr)
        : graph_(&graph), asserts_format_(asserts_format), unfinished_(unfinished),
          steps_left_(200'000 + (200 * count_values(value, 0))) {
        scope_.reserve(8);
    }

    verdict apply(const json::value& schema, const located& at) {
        constexpr std::size_t max_depth = 600;
        if (steps_left_-- == 0 || scope_.size() == max_depth) {
            throw schema_too_costly{"the schema takes too many steps on this value"};
        }
        verdict result;
        if (schema.is_bool()) {
            if (!schema.get_bool()) {
                result.add(at, "expected nothing here, found " + describe_value(*at.value));
            }
            return result;
        }
        if (at.value->is_null() &&
            (is_unfinished(at) || text::json_view(schema)["nullable"].is_true())) {
            return result;
        }
        const auto& node = graph_->nodes.at(&schema);
        const text::json_view value(*at.value);
        result.evaluated.resize(value.elements().size() + value.members().size());
        scope_.push_back(node.resource);
        if (node.ref != nullptr) {
            result.merge(apply(*node.ref, at));
        }
        if (node.ref == nullptr || !is_early(node.resource->draft)) {
            apply_keywords(schema, node, at, result);
        }
        scope_.pop_back();
        return result;
    }

private:
    bool is_unfinished(const located& at) const {
        return unfinished_ != nullptr && unfinished_->contains(at.value);
    }

    void apply_keywords(const json::value& whole, const schema_node& node, const located& at,
                        verdict& result) {
        const keyword_view schema(whole.get_object());
        const schema_draft draft = node.resource->draft;
        const bool is_whole = !is_unfinished(at);
        const auto report = [&](std::string message) { result.add(at, std::move(message)); };
        if (node.resource->asserts && is_whole) {
            check_assertions(schema, node, *at.value, report);
            check_format(schema["format"].string(), at, result);
        } else if (node.resource->asserts) {
            schema_node plain;
            plain.resource = node.resource;
            check_assertions(keyword_view(lasting_assertions(schema.all(), *at.value)), plain,
                             *at.value, report);
        }
        if (node.dynamic_ref != nullptr) {
            result.merge(apply(dynamic_target(node), at));
        }
        apply_logic(schema, draft, at, result);
        if (at.value->is_array()) {
            apply_to_items(schema, draft, at, result);
            apply_contains(schema, draft, at, result);
        } else if (at.value->is_object()) {
            apply_to_members(whole, schema, node, at, result);
        }
        const auto* rest =
            schema[at.value->is_array() ? "unevaluatedItems" : "unevaluatedProperties"].get();
        for (std::size_t i = 0;
             !is_early(draft) && is_whole && rest != nullptr && i < result.evaluated.size(); ++i) {
            if (!result.evaluated[i]) {
                apply_to_undeclared(*rest, whole, true, at, i, result);
            }
        }
    }

    void check_format(std::string_view format, const located& at, verdict& result) const {
        const text::json_view value(*at.value);
        const auto wanted = asserts_format_ && !format.empty() && value.is_string()
                                ? unmet_format(format, value.string())
                                : std::string_view();
        if (!wanted.empty()) {
            result.add(at,
                       text::concat("expected ", wanted, ", found ", describe_value(*at.value)));
        }
    }

    /// A model that is only told to remove a misnamed field drops its data, so it is told the
    /// names.
    void apply_to_undeclared(const json::value& rule, text::json_view schema, bool of_all_parts,
                             const located& at, std::size_t position, verdict& result) {
        std::vector<std::string_view> names;
        std::vector<const json::value*> parts;
        if (rule == json::value(false) && at.value->is_object() &&
            !std::exchange(result.names_allowed_fields, true)) {
            parts.push_back(schema.get());
        }
        constexpr std::size_t most_parts = 64;
        for (std::size_t i = 0; i < std::min(parts.size(), most_parts); ++i) {
            add_field_names(*parts[i], names);
            if (const auto node = graph_->nodes.find(parts[i]);
                of_all_parts && node != graph_->nodes.end()) {
                std::ranges::copy(node->second.in_place, std::back_inserter(parts));
            }
        }
        if (names.empty()) {
            apply_to_part(rule, at, position, result);
            return;
        }
        result.evaluated[position] = true;
        result.add(at.child(position),
                   text::concat("this field is not allowed; put its value in one of the allowed "
                                "fields (",
                                describe_names(names), "), or remove it"));
    }

    const json::value& dynamic_target(const schema_node& node) const {
        for (const auto* resource : scope_) {
            const auto found = resource->dynamic_anchors.find(node.dynamic_anchor);
            if (!node.dynamic_anchor.empty() && found != resource->dynamic_anchors.end()) {
                return *found->second;
            }
        }
        return *node.dynamic_ref;
    }

    void apply_to_part(const json::value& schema, const located& at, std::size_t position,
                       verdict& result) {
        result.evaluated[position] = true;
        if (schema.is_bool() && !schema.get_bool()) {
            result.add(at.child(position), at.value->is_array()
                                               ? "this item is not allowed; remove it"
                                               : "this field is not allowed; remove it");
        } else {
            result.add_violations(apply(schema, at.child(position)));
        }
    }

    void apply_logic(keyword_view schema, schema_draft draft, const located& at, verdict& result) {
        for (const auto& part : schema["allOf"].elements()) {
            result.merge(apply(part, at));
        }
        if (const auto choices = schema["anyOf"].elements(); !choices.empty()) {
            apply_choice(choices, false, at, result);
        }
        if (const auto choices = schema["oneOf"].elements(); !choices.empty()) {
            apply_choice(choices, !is_unfinished(at), at, result);
        }
        if (is_unfinished(at)) {
            return;
        }
        if (const auto* banned = schema["not"].get();
            banned != nullptr && apply(*banned, at).valid()) {
            result.add(at, text::concat("expected a value that does not match ",
                                        text::clip(to_json_text(*banned), 200), ", found ",
                                        describe_value(*at.value)));
        }
        if (const auto* condition = schema["if"].get();
            condition != nullptr && !is_too_new("if", draft)) {
            verdict test = apply(*condition, at);
            const auto* branch = schema[test.valid() ? "then" : "else"].get();
            if (test.valid()) {
                result.merge(std::move(test));
            }
            if (branch != nullptr) {
                result.merge(apply(*branch, at));
            }
        }
    }

    void apply_choice(std::span<const json::value> choices, bool exactly_one, const located& at,
                      verdict& result) {
        std::size_t matched = 0;
        std::string reasons;
        for (std::size_t i = 0; i < choices.size(); ++i) {
            verdict tried = apply(choices[i], at);
            if (tried.valid()) {
                ++matched;
                result.merge(std::move(tried));
            } else if (matched == 0 && i < 8) {
                const auto& first = tried.violations.front();
                reasons += text::concat(" (", std::to_string(i + 1), ") ",
                                        first.path == at.path() ? "" : first.path + ": ",
                                        text::clip(first.message, 240));
            }
        }
        if (matched == 0) {
            result.add(at, "fits none of the allowed forms:" + reasons);
        } else if (matched > 1 && exactly_one) {
            result.add(at, "expected exactly one of the allowed forms to fit, found " +
                               std::to_string(matched));
        }
    }

    void apply_to_items(keyword_view schema, schema_draft draft, const located& at,
                        verdict& result) {
        const bool has_new_form =
            draft == schema_draft::draft_2020_12 && !schema["items"].is_array();
        const auto prefix = schema[has_new_form ? "prefixItems" : "items"].elements();
        const auto* rest = schema[schema["items"].is_array() ? "additionalItems" : "items"].get();
        for (std::size_t i = 0;
             i < result.evaluated.size() && (i < prefix.size() || rest != nullptr); ++i) {
            apply_to_part(i < prefix.size() ? prefix[i] : *rest, at, i, result);
        }
    }

    void apply_contains(keyword_view schema, schema_draft draft, const located& at,
                        verdict& result) {
        const auto* wanted = schema["contains"].get();
        const bool modern = !is_early(draft);
        if (wanted == nullptr || is_unfinished(at) || is_too_new("contains", draft)) {
            return;
        }
        double found = 0;
        for (std::size_t i = 0; i < result.evaluated.size(); ++i) {
            if (apply(*wanted, at.child(i)).valid()) {
                result.evaluated[i] = result.evaluated[i] || draft == schema_draft::draft_2020_12;
                ++found;
            }
        }
        const double least = modern ? schema["minContains"].number().value_or(1) : 1;
        const double most = modern ? schema["maxContains"].number().value_or(found) : found;
        if (found < least || found > most) {
            result.add(at, text::concat("expected at ", found < least ? "least " : "most ",
                                        text::format_number(found < least ? least : most),
                                        " of the items to match ",
                                        text::clip(to_json_text(*wanted), 200), ", found ",
                                        text::format_number(found)));
        }
    }

    void apply_to_members(const json::value& whole, keyword_view schema, const schema_node& node,
                          const located& at, verdict& result) {
        const auto properties = schema["properties"];
        const auto* other = schema["additionalProperties"].get();
        for (std::size_t i = 0; i < result.evaluated.size(); ++i) {
            const std::string_view key = at.value->get_object().begin()[i].key();
            const auto* declared = properties[key].get();
            bool known = declared != nullptr;
            if (known) {
                apply_to_part(*declared, at, i, result);
            }
            for (const auto& [form, subschema] : node.pattern_properties) {
                if (schema_pattern_matches(form, key)) {
                    known = true;
                    apply_to_part(*subschema, at, i, result);
                }
            }
            if (!known && other != nullptr) {
                apply_to_undeclared(*other, whole, false, at, i, result);
            }
            if (const auto* names = schema["propertyNames"].get();
                names != nullptr && !is_too_new("propertyNames", node.resource->draft)) {
                const json::value name(key);
                for (const auto& violation : apply(*names, located{&name}).violations) {
                    result.add(at.child(i), "bad field name: " + violation.message);
                }
            }
            for (const auto* dependent :
                 {schema["dependentSchemas"][key].get(), schema["dependencies"][key].get()}) {
                if (dependent != nullptr && !dependent->is_array()) {
                    result.merge(apply(*dependent, at));
                }
            }
        }
    }

    const schema_graph* graph_;
    bool asserts_format_;
    const unfinished_values* unfinished_;
    std::size_t steps_left_;
    std::vector<const schema_resource*> scope_;
};

} // namespace

std::vector<violation> evaluate_schema(const schema_graph& graph, const json::value& value,
                                       bool asserts_format) {
    try {
        return schema_evaluator(graph, value, asserts_format)
            .apply(graph.documents.front(), located{&value})
            .violations;
    } catch (const schema_too_costly& limit) {
        return {{"$", "cannot be checked: " + limit.reason}};
    }
}

std::vector<violation> lasting_violations(const schema_graph& graph, const json::value& value,
                                          const unfinished_values& unfinished) {
    try {
        return schema_evaluator(graph, value, graph.asserts_format.value_or(false), &unfinished)
            .apply(graph.documents.front(), located{&value})
            .violations;
    } catch (const schema_too_costly&) {
        return {};
    }
}

} // namespace reprise::detail
