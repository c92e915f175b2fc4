// SPDX-License-Identifier: BSL-1.0

#include "config/diff/outline_reader.hpp"

#include "config/validation/validate_reader.hpp"

namespace reprise::config {
namespace {

/// The earlier step that a variable beginning so reads, and the length of its name there.
std::pair<std::string, std::size_t> step_read_by(std::string_view variable,
                                                 const step_scope& scope) {
    std::pair<std::string, std::size_t> found;
    for (const auto& name : scope.earlier_steps) {
        const std::size_t end = name.size() + (variable.starts_with(name + "_file}") ? 5 : 0);
        if (name.size() > found.second && variable.starts_with(name) &&
            variable.find_first_of(".:[} ", end) == end) {
            found = {name, name.size()};
        }
    }
    for (const auto& [name, step] : scope.captures) {
        if (variable.starts_with(name) &&
            variable.find_first_of("._:[} ", name.size()) == name.size()) {
            found = {step, name.size()};
        }
    }
    if (found.first.empty() && variable.starts_with("shell.")) {
        found.first = scope.last_shell_step;
    }
    return found;
}

/// Also notes the values of the workflow's `env` that the text takes in.
std::string without_step_names(std::string_view written, const build_context& build,
                               step_outline& into) {
    const node* constants = build.document->find("env");
    std::string blanked;
    for (std::size_t at = 0; (at = written.find("${")) != std::string_view::npos;) {
        blanked += written.substr(0, at + 2);
        written.remove_prefix(std::min(written.find_first_not_of(' ', at + 2), written.size()));
        const auto [name, length] = step_read_by(written, build.scope);
        if (!name.empty()) {
            into.reads.push_back(name);
        } else if (constants != nullptr) {
            into.settings +=
                essence_of(constants->find(written.substr(0, written.find_first_of(":}"))));
        }
        written.remove_prefix(length);
    }
    return blanked.append(written);
}

} // namespace

std::string essence_of(const node* value) {
    if (value == nullptr) {
        return "";
    }
    std::vector<std::string> parts;
    parts.reserve(value->children.size());
    for (const auto& child : value->children) {
        parts.push_back(text::concat(value->is_map() ? child.key : "", "\x1f", essence_of(&child)));
    }
    if (value->is_map()) {
        std::ranges::sort(parts);
    }
    return text::concat(value->written, "\x02", text::join(parts, "\x1e"), "\x03");
}

step_outline read_outline(std::string_view kind, const node& settings, const build_context& build) {
    const node& body = settings.at(kind);
    step_outline made;
    std::string work(kind);
    if (kind == "llm") {
        work += essence_of(body.find("system")) + essence_of(body.find("prompt"));
        made.settings = essence_of(body.find("model")) + essence_of(body.find("temperature"));
        for (const char* key : {"messages", "attach", "tools", "tool_choice"}) {
            work += essence_of(body.find(key));
        }
        if (const node* examples = body.find("examples")) {
            work += examples->is_list()
                        ? essence_of(examples)
                        : build.source->texts.at(build.source->locate(examples->written));
        }
        for (const char* key : {"top_p", "seed", "stop", "reasoning", "extra"}) {
            made.settings += body.find(key) != nullptr ? key + essence_of(body.find(key)) : "";
        }
    } else if (kind == "shell" || kind == "write_file") {
        work += essence_of(&body);
    } else {
        work += essence_of(&body) + essence_of(settings.find("prompt"));
        made.settings = essence_of(settings.find("args"));
        const node* agents = build.document->find("agents");
        for (const auto& agent : agents != nullptr ? body.as_several() : std::span<const node>()) {
            made.settings += essence_of(agents->find(kind == "claude" ? kind : agent.written));
        }
    }
    made.settings += essence_of(settings.find("capture_format"));
    const std::size_t before_constants = made.settings.size();
    made.work = without_step_names(work, build, made);
    if (kind != "shell" && kind != "write_file") {
        made.prompt = made.work + made.settings.substr(before_constants);
    }
    const auto validate = validate_block(settings, *build.document);
    made.rules = without_step_names(essence_of(validate ? &*validate : nullptr), build, made) +
                 build.source->texts_read;
    return made;
}

} // namespace reprise::config
