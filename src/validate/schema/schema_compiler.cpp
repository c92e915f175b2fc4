// SPDX-License-Identifier: BSL-1.0

// Indexes a schema's documents and resolves their references.

#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "validate/json_values.hpp"
#include "validate/schema/schema_graph.hpp"
#include "validate/schema/uri_reference.hpp"

#include <unordered_set>

namespace reprise::detail {
namespace {

constexpr std::size_t max_schema_documents = 1000;
constexpr std::size_t max_reference_chain = 256;

[[noreturn]] void refuse_schema(std::string_view place, std::string_view cause) {
    throw std::invalid_argument(
        text::concat("bad schema at ", text::clip(place, 300), ": ", cause));
}

const json::value* pointer_step(const json::value& from, std::string_view token) {
    const std::string key = text::replace_all(text::replace_all(token, "~1", "/"), "~0", "~");
    const auto elements = text::json_view(from).elements();
    const double index = text::all_digits(key) ? text::parse_number(key).value_or(-1) : -1;
    if (index >= 0 && index < static_cast<double>(elements.size())) {
        return &elements[static_cast<std::size_t>(index)];
    }
    return text::json_view(from)[key].get();
}

/// Stands for `$recursiveAnchor` among the dynamic anchors, none of which can have this name.
constexpr const char* recursive_anchor = " ";

std::optional<schema_draft> draft_named(std::string_view uri) {
    if (text::contains(uri, "json-schema.org/draft-04/")) {
        return schema_draft::draft_4;
    }
    if (text::contains_any(uri, {"json-schema.org/draft-07/", "json-schema.org/draft-06/"})) {
        return schema_draft::draft_7;
    }
    if (text::contains(uri, "json-schema.org/draft/2019-09/")) {
        return schema_draft::draft_2019_09;
    }
    const bool is_latest = text::contains_any(
        uri, {"json-schema.org/draft/2020-12/", "json-schema.org/schema", "openapis.org/oas/3.1/"});
    return is_latest ? std::optional(schema_draft::draft_2020_12) : std::nullopt;
}

text::json_view identifier_of(text::json_view schema, schema_draft draft) {
    if (is_early(draft) && schema["$ref"]) {
        return {};
    }
    // Generators also put a type's plain name in `id`, and do not mean a new base by it.
    const bool has_old_form = draft == schema_draft::draft_4 &&
                              schema["id"].string().find_first_of(":/#.") != std::string_view::npos;
    return schema[has_old_form ? "id" : "$id"];
}

class schema_compiler {
public:
    explicit schema_compiler(const schema_options& options) : options_(&options) {}

    std::shared_ptr<const schema_graph> run(json::value schema) && {
        graph_->asserts_format = options_->assert_format;
        const bool in_file = !options_->location.empty();
        add_document(in_file ? file_uri(options_->location) : "schema://inline/", std::move(schema),
                     options_->default_draft, "#");
        // Resolving may load documents, which add to the list.
        while (!unresolved_.empty()) {
            const json::value* referrer = unresolved_.back();
            unresolved_.pop_back();
            resolve_references(*referrer);
        }
        for (const auto& entry : graph_->nodes) {
            refuse_loops(entry.first);
        }
        return std::move(graph_);
    }

private:
    schema_resource& add_resource(const std::string& uri, const json::value& root,
                                  schema_draft draft, bool asserts) {
        auto& resource = graph_->resources.emplace_back(
            schema_resource{uri, &root, draft, asserts, false, {}, {}});
        by_uri_.emplace(uri, &resource);
        return resource;
    }

    void add_document(const std::string& uri, json::value document, schema_draft draft,
                      const std::string& place) {
        if (graph_->documents.size() == max_schema_documents) {
            refuse_schema(place, "it refers to more than 1000 documents");
        }
        const auto& root = graph_->documents.emplace_back(std::move(document));
        index(root, &add_resource(uri, root, draft, true), place, 0);
    }

    void read_dialect(schema_resource& resource, std::string_view declared,
                      const std::string& place) const {
        const std::string uri(declared.substr(0, declared.find('#')));
        const auto custom = options_->documents.find(uri);
        resource.is_declared = true;
        if (const auto draft = draft_named(uri)) {
            resource.draft = *draft;
        } else if (custom != options_->documents.end()) {
            const auto vocabulary = text::json_view(custom->second)["$vocabulary"];
            resource.asserts =
                !vocabulary ||
                vocabulary["https://json-schema.org/draft/2020-12/vocab/validation"] ||
                vocabulary["https://json-schema.org/draft/2019-09/vocab/validation"];
        } else {
            refuse_schema(place, text::concat("$schema '", declared,
                                              "' is unsupported; use a draft from 4 to 2020-12"));
        }
    }

    /// Applies `$schema`, `$id` and the anchors, and returns the resource that `schema` belongs to.
    schema_resource* identify(const json::value& schema, schema_resource* resource,
                              const std::string& place) {
        const text::json_view view(schema);
        if (view["$schema"].is_string() && resource->root == &schema) {
            read_dialect(*resource, view["$schema"].string(), place);
        }
        if (const auto own = identifier_of(view, resource->draft); own.is_string()) {
            const auto id = resolve_uri(resource->uri, own.string());
            if (!id) {
                refuse_schema(place, "$id is not a URI");
            }
            if (id->document != resource->uri && resource->root == &schema) {
                resource->uri = id->document;
                by_uri_.emplace(id->document, resource);
            } else if (id->document != resource->uri) {
                resource = &add_resource(id->document, schema, resource->draft, resource->asserts);
                if (view["$schema"].is_string()) {
                    read_dialect(*resource, view["$schema"].string(), place);
                }
            }
            if (!id->fragment.empty()) {
                resource->anchors.emplace(id->fragment, &schema);
            }
        }
        if (view["$anchor"]) {
            resource->anchors.emplace(view["$anchor"].string(), &schema);
        }
        if (const auto name = view["$dynamicAnchor"]) {
            resource->anchors.emplace(name.string(), &schema);
            resource->dynamic_anchors.emplace(name.string(), &schema);
        }
        if (view["$recursiveAnchor"].is_true() && resource->root == &schema) {
            resource->dynamic_anchors.emplace(recursive_anchor, &schema);
        }
        return resource;
    }

    void index(const json::value& schema, schema_resource* resource, const std::string& place,
               std::size_t depth) {
        if (graph_->nodes.contains(&schema)) {
            return;
        }
        if (!schema.is_object() && !schema.is_bool()) {
            refuse_schema(place,
                          "a schema is an object, true or false; found " + describe_value(schema));
        }
        if (depth > text::max_json_depth) {
            refuse_schema(place, "nested deeper than the limit of 128 levels");
        }
        auto& node = graph_->nodes[&schema];
        node.resource = identify(schema, resource, place);
        node.place = place;
        for (const auto& member : text::json_view(schema).members()) {
            const std::string inner = text::concat(place, "/", member.key());
            if (const char* expected =
                    keyword_misuse(member.key(), schema.get_object(), *node.resource)) {
                refuse_schema(inner, text::concat("expected ", expected, "; found ",
                                                  describe_value(member.value())));
            }
            index_keyword(node, member.key(), member.value(), inner, depth + 1);
            if (text::is_one_of(member.key(), {"$ref", "$dynamicRef", "$recursiveRef"})) {
                unresolved_.push_back(&schema);
            }
        }
    }

    static pattern compile_pattern(std::string_view expression, const std::string& place) {
        try {
            return pattern::ecmascript(std::string(expression));
        } catch (const std::invalid_argument& error) {
            refuse_schema(place, error.what());
        }
    }

    void index_keyword(schema_node& node, std::string_view keyword, const json::value& value,
                       const std::string& place, std::size_t depth) {
        const bool in_place =
            text::is_one_of(keyword, {"allOf", "anyOf", "oneOf", "not", "if", "then", "else",
                                      "dependentSchemas", "dependencies"});
        const auto descend = [&](const json::value& child, const std::string& child_place) {
            index(child, node.resource, child_place, depth);
            if (in_place) {
                node.in_place.push_back(&child);
            }
        };
        if (keyword == "pattern") {
            node.string_pattern = compile_pattern(value.get_string(), place);
        } else if (text::is_one_of(keyword, {"properties", "patternProperties", "dependentSchemas",
                                             "dependencies", "$defs", "definitions"})) {
            for (const auto& member : value.get_object()) {
                if (!member.value().is_array()) {
                    descend(member.value(), text::concat(place, "/", member.key()));
                }
                if (keyword == "patternProperties") {
                    node.pattern_properties.emplace_back(compile_pattern(member.key(), place),
                                                         &member.value());
                }
            }
        } else if (in_place || text::is_one_of(keyword, {"items", "prefixItems", "additionalItems",
                                                         "additionalProperties", "unevaluatedItems",
                                                         "unevaluatedProperties", "contains",
                                                         "propertyNames"})) {
            if (!value.is_array()) {
                descend(value, place);
            }
            std::size_t position = 0;
            for (const auto& child : text::json_view(value).elements()) {
                descend(child, text::concat(place, "/", std::to_string(position++)));
            }
        }
    }

    schema_resource& load(const std::string& uri, const schema_node& referrer) {
        if (!by_uri_.contains(uri)) {
            const auto registered = options_->documents.find(uri);
            const auto file = options_->location.empty() ? std::nullopt : file_of_uri(uri);
            if (registered != options_->documents.end()) {
                add_document(uri, registered->second, referrer.resource->draft, uri + "#");
            } else if (file) {
                add_document(uri, options_->read_file(*file), referrer.resource->draft,
                             file->filename().string() + "#");
            } else {
                refuse_schema(referrer.place,
                              text::concat("'", text::replace_all(uri, "schema://inline/", ""),
                                           "' is neither a local file nor a registered document, "
                                           "and the network is never used"));
            }
        }
        return *by_uri_.at(uri);
    }

    const json::value* follow(std::string_view reference, const schema_node& referrer) {
        const auto target = resolve_uri(referrer.resource->uri, reference);
        if (!target) {
            refuse_schema(referrer.place, text::concat("$ref '", reference, "' is not a URI"));
        }
        schema_resource* resource = &load(target->document, referrer);
        const json::value* found = resource->root;
        if (target->fragment.starts_with('/')) {
            for (const auto token :
                 text::split(std::string_view(target->fragment).substr(1), '/')) {
                found = found != nullptr ? pointer_step(*found, token) : nullptr;
                const auto known = graph_->nodes.find(found);
                resource = known != graph_->nodes.end() ? known->second.resource : resource;
            }
        } else if (!target->fragment.empty()) {
            const auto anchor = resource->anchors.find(target->fragment);
            found = anchor != resource->anchors.end() ? anchor->second : nullptr;
        }
        if (found == nullptr) {
            refuse_schema(referrer.place, text::concat("$ref '", reference, "' leads nowhere"));
        }
        index(*found, resource, std::string(reference), 0);
        return found;
    }

    void resolve_references(const json::value& schema) {
        auto& node = graph_->nodes.at(&schema);
        const text::json_view view(schema);
        if (view["$ref"]) {
            node.ref = follow(view["$ref"].string(), node);
            node.in_place.push_back(node.ref);
        }
        if (view["$recursiveRef"] && node.resource->draft == schema_draft::draft_2019_09) {
            node.dynamic_ref = follow(view["$recursiveRef"].string(), node);
            if (text::json_view(*node.dynamic_ref)["$recursiveAnchor"].is_true()) {
                node.dynamic_anchor = recursive_anchor;
            } else {
                node.in_place.push_back(node.dynamic_ref);
            }
        }
        if (view["$dynamicRef"] && node.resource->draft == schema_draft::draft_2020_12) {
            const auto reference = view["$dynamicRef"].string();
            node.dynamic_ref = follow(reference, node);
            const auto anchor = text::json_view(*node.dynamic_ref)["$dynamicAnchor"].string();
            if (!anchor.empty() && reference.ends_with(text::concat("#", anchor))) {
                node.dynamic_anchor = anchor;
            } else {
                node.in_place.push_back(node.dynamic_ref);
            }
        }
    }

    void refuse_loops(const json::value* schema) {
        if (loop_free_.contains(schema)) {
            return;
        }
        const auto& node = graph_->nodes.at(schema);
        if (!open_.insert(schema).second) {
            refuse_schema(node.place, "$ref loops back here without entering the value");
        }
        if (open_.size() > max_reference_chain) {
            refuse_schema(node.place, "more than 256 references in a row");
        }
        for (const auto* next : node.in_place) {
            refuse_loops(next);
        }
        open_.erase(schema);
        loop_free_.insert(schema);
    }

    const schema_options* options_;
    std::shared_ptr<schema_graph> graph_ = std::make_shared<schema_graph>();
    std::map<std::string, schema_resource*> by_uri_;
    std::vector<const json::value*> unresolved_;
    std::unordered_set<const json::value*> open_;
    std::unordered_set<const json::value*> loop_free_;
};

} // namespace

std::shared_ptr<const schema_graph> compile_schema(json::value schema,
                                                   const schema_options& options) {
    return schema_compiler(options).run(std::move(schema));
}

} // namespace reprise::detail
