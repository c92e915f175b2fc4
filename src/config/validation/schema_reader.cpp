// SPDX-License-Identifier: BSL-1.0

#include "config/validation/schema_reader.hpp"

#include "text/json/json_view.hpp"
#include "validate/json_values.hpp"
#include "validate/schema/schema_mistakes.hpp"

#include <utility>

namespace reprise::config {
namespace {

/// Adds the keys that lead to the schema to `way`. Null if `outer` is no wrapper.
const json::value* schema_within(const json::value& outer, std::vector<std::string_view>& way) {
    const text::json_view view(outer);
    if (!view.is_object() || way.size() > 4) {
        return nullptr;
    }
    json::object own = outer.get_object();
    if (text::is_one_of(view["type"].string(), {"json_schema", "function", "custom"})) {
        own.erase("type");
    }
    if (view["format"].is_object()) {
        own.erase("format");
    }
    if (detail::checks_anything(json::value(std::move(own)))) {
        return nullptr;
    }
    for (const auto* key : {"schema", "parameters", "input_schema", "inputSchema", "json_schema",
                            "function", "response_format", "format"}) {
        if (!view[key].is_object()) {
            continue;
        }
        way.emplace_back(key);
        const json::value* inner = schema_within(*view[key].get(), way);
        if (inner != nullptr || detail::checks_anything(*view[key].get())) {
            return inner != nullptr ? inner : view[key].get();
        }
        way.pop_back();
    }
    return nullptr;
}

/// Makes a part of a document whole by itself, so that a model can be shown all of it.
class part_gatherer {
public:
    explicit part_gatherer(const json::value& document) : document_(&document) {}

    json::value gather(const json::value& part, const std::string& reference) && {
        json::value whole = part;
        names_[reference] = "#";
        redirect(whole);
        json::object gathered;
        while (!pending_.empty()) {
            auto [name, other] = std::move(pending_.back());
            pending_.pop_back();
            redirect(other);
            gathered[name] = std::move(other);
        }
        if (!whole.is_object()) {
            return whole;
        }
        if (!gathered.empty()) {
            whole.get_object()["$defs"] = std::move(gathered);
        }
        if (const auto dialect = text::json_view(*document_)["$schema"]) {
            whole.get_object().emplace("$schema", dialect.copy());
        }
        return whole;
    }

private:
    void redirect(json::value& schema) {
        if (auto* list = schema.if_array()) {
            std::ranges::for_each(*list, [&](json::value& element) { redirect(element); });
        }
        if (!schema.is_object()) {
            return;
        }
        for (auto& member : schema.get_object()) {
            const std::string reference(text::json_view(member.value()).string());
            if (member.key() != "$ref" || reference.empty()) {
                redirect(member.value());
            } else if (const auto* target = detail::local_reference(*document_, reference)) {
                member.value() = new_reference(reference, *target);
            }
        }
    }

    const std::string& new_reference(const std::string& reference, const json::value& target) {
        const auto [entry, fresh] = names_.try_emplace(reference);
        if (fresh) {
            std::string name = reference.substr(reference.rfind('/') + 1);
            std::erase_if(name, [](char c) { return !text::is_word(c); });
            name += text::concat("_", std::to_string(names_.size() - 1));
            entry->second = "#/$defs/" + name;
            pending_.emplace_back(std::move(name), target);
        }
        return entry->second;
    }

    const json::value* document_;
    std::map<std::string, std::string> names_;
    std::vector<std::pair<std::string, json::value>> pending_;
};

json::value read_named_schema(const node& given, detail::workflow_source& source,
                              schema_options& options) {
    const std::string& name = given.as_name();
    const auto mark = name.find("#/");
    options.location = source.locate(name.substr(0, mark));
    json::value document = options.read_file(options.location);
    if (mark == std::string::npos) {
        return document;
    }
    const std::string reference = name.substr(mark);
    const json::value* part = detail::local_reference(document, reference);
    if (part == nullptr) {
        const auto slash = reference.rfind('/');
        const auto* holder = detail::local_reference(document, reference.substr(0, slash));
        words known;
        for (const auto& member :
             (holder != nullptr ? text::json_view(*holder) : text::json_view()).members()) {
            known.push_back(member.key());
        }
        given.fail(text::concat(name.substr(0, mark), " has no part ", reference,
                                suggestion(reference.substr(slash + 1), known)));
    }
    options.location += ".part"; // Another file may refer back to the whole.
    return part_gatherer(document).gather(*part, reference);
}

} // namespace

json_schema read_schema(const node& given, detail::workflow_source& source, bool asserts_format) {
    schema_options options;
    options.assert_format = asserts_format;
    options.location = source.file;
    options.read_file = [&](const std::filesystem::path& path) {
        try {
            return parse_document(source.text_of(path), path).to_json();
        } catch (const usage_error& error) {
            given.fail(error.what());
        }
    };
    const json::value document =
        given.scalar.is_string() ? read_named_schema(given, source, options) : given.to_json();
    std::vector<std::string_view> way;
    const json::value* inner = schema_within(document, way);
    if (inner != nullptr) {
        source.note(text::concat(given.place(),
                                 ": this is a provider's wrapper; the schema is read from '",
                                 text::join(way, "."), "' in it"));
    }
    json_schema schema =
        given.checked([&] { return json_schema(inner != nullptr ? *inner : document, options); });
    if (const auto mistakes = detail::mistakes_in(schema); !mistakes.empty()) {
        source.object_to(given, text::join(mistakes, text::concat("\n", given.place(), ": ")));
    }
    return schema;
}

} // namespace reprise::config
