// SPDX-License-Identifier: BSL-1.0

#include "config/steps/examples_reader.hpp"

#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"
#include "validate/json_values.hpp"

namespace reprise::config {
namespace {

/// JSON Lines, or a list in JSON or YAML.
std::vector<node> examples_in_file(const node& link, detail::workflow_source& source) {
    const std::string& content = source.linked_text(link);
    const auto lines = text::split(content, '\n');
    const std::string name = text::lower(link.written);
    const auto first = text::read_json(text::split(text::trim(content), '\n').front()).value;
    if (!name.ends_with(".jsonl") && !name.ends_with(".ndjson") && !(first && first->is_object())) {
        const node whole = parse_document(content, link.written);
        if (!whole.is_list()) {
            link.fail("the file must hold a list of {item, output}, as JSON, JSON Lines or YAML");
        }
        return whole.children;
    }
    std::vector<node> examples;
    for (std::size_t i = 0; i < lines.size(); ++i) {
        // The line breaks before it give each node its line in the file.
        if (!text::trim(lines[i]).empty()) {
            examples.push_back(parse_json(std::string(i, '\n').append(lines[i]), link.written));
        }
    }
    return examples;
}

/// Looks for enums in a schema, beside the parts of the examples' outputs that stand there.
struct label_search {
    const json::value* root;
    std::function<void(const std::string& path, const std::vector<std::string>& unseen)> report;

    void look(text::json_view schema, const std::vector<text::json_view>& values,
              const std::string& path, int depth = 0) const {
        if (constexpr int most_depth = 8; depth > most_depth || !schema.is_object()) {
            return;
        }
        std::vector<std::string> unseen;
        for (const json::value& label : schema["enum"].elements()) {
            if (!label.is_null() &&
                std::ranges::count(values, label, &text::json_view::copy) == 0) {
                unseen.push_back(text::to_plain_text(label));
            }
        }
        if (!unseen.empty()) {
            report(path, unseen);
        }
        if (const json::value* target = detail::local_reference(*root, schema["$ref"].string())) {
            look(*target, values, path, depth + 1);
        }
        for (const char* keyword : {"allOf", "anyOf", "oneOf"}) {
            for (const auto& part : schema[keyword].elements()) {
                look(part, values, path, depth + 1);
            }
        }
        std::vector<text::json_view> inner;
        for (const text::json_view value : values) {
            inner.insert(inner.end(), value.elements().begin(), value.elements().end());
        }
        look(schema["items"], inner, path + "[*]", depth + 1);
        for (const auto& field : schema["properties"].members()) {
            inner.clear();
            std::ranges::transform(values, std::back_inserter(inner),
                                   [&](text::json_view value) { return value[field.key()]; });
            look(field.value(), inner, detail::member_path(path, field.key()), depth + 1);
        }
    }
};

} // namespace

std::vector<node> read_examples(const node& given, build_context& build,
                                llm_step_options& options) {
    if (given.is_map()) {
        given.expected("a list of {item, output}, or the name of a file that holds them");
    }
    std::vector<node> listed =
        given.is_list() ? given.children : examples_in_file(given, *build.source);
    if (listed.empty() && !given.is_list()) {
        given.fail("the file holds no example");
    }
    for (const node& one : listed) {
        one.allow({"item", "output", "steps"});
        options.examples.push_back({one.at("item").to_json(), one.at("output").to_json()});
        if (const node* steps = one.find("steps")) {
            steps->as_map();
            options.examples.back().steps = steps->to_json().as_object();
        }
    }
    const json_schema* schema = options.validate.rules ? options.validate.rules->schema() : nullptr;
    if (schema != nullptr && !listed.empty()) {
        std::vector<text::json_view> outputs;
        outputs.reserve(options.examples.size());
        for (const step_example& one : options.examples) {
            outputs.emplace_back(one.output);
        }
        const auto report = [&](const std::string& path, const std::vector<std::string>& unseen) {
            build.source->warn(given, text::concat("these labels of ", path, " have no example: ",
                                                   text::clip(text::join(unseen, ", "), 1000)));
        };
        label_search{&schema->document(), report}.look(schema->document(), outputs, "$");
    }
    return listed;
}

} // namespace reprise::config
