// SPDX-License-Identifier: BSL-1.0

#include "config/overrides.hpp"

#include "config/job_readers.hpp"
#include "config/steps/llm_reader.hpp"
#include "text/utf8.hpp"

namespace reprise::config {
namespace {

using key_path = std::vector<std::string>;

void mark_as_overridden(node& value, const node& document) {
    value.line = -1;
    value.file = document.file;
    for (node& child : value.children) {
        mark_as_overridden(child, document);
    }
}

/// Only what starts as YAML's lists, maps and quotes is parsed, so a prompt may hold `: ` and ` #`.
node value_of_override(const std::string& written, const node& document) {
    node value = document.with_text("", written);
    if (written.find_first_of("[{\"'") == 0) {
        value = parse_yaml(written, "--set");
    } else if (!written.empty()) {
        value.scalar = plain_scalar(written);
    }
    mark_as_overridden(value, document);
    return value;
}

/// `Node` may be const. Null if there is no such entry or element.
template <class Node>
Node* part_named(Node& holder, std::string_view name) {
    const auto is_steps = [](std::string_view key) {
        return key == "steps" || key == "agent_template";
    };
    for (std::size_t i = 0; i < holder.children.size(); ++i) {
        const std::string& key = holder.children[i].key;
        if (holder.is_list()
                ? name == std::to_string(i)
                : key == name || (holder.key == "map" && is_steps(key) && is_steps(name))) {
            return &holder.children[i];
        }
    }
    return nullptr;
}

bool has_path(const node& holder, std::span<const std::string> path) {
    const node* part = path.empty() ? nullptr : part_named(holder, path[0]);
    return path.empty() || (part != nullptr && has_path(*part, path.subspan(1)));
}

void set_at(node& holder, std::span<const std::string> path, const node& value) {
    const std::string& name = path[0];
    node* part = part_named(holder, name);
    if (holder.is_null()) {
        holder = holder.with_entries(holder.key, {});
    }
    if (part == nullptr && !holder.is_map()) {
        throw usage_error(text::concat("--set: '", holder.key, "' has no part '",
                                       text::printable(name), "'",
                                       holder.is_list() ? "; a list is numbered from 0" : ""));
    }
    if (part == nullptr) {
        // The two are one setting.
        std::erase_if(holder.children, [&](const node& entry) {
            return text::is_one_of(name, {"prompt", "prompt_file"}) &&
                   text::is_one_of(entry.key, {"prompt", "prompt_file"});
        });
        part = &holder.children.emplace_back(value.with_entries(name, {}));
    }
    if (path.size() > 1) {
        set_at(*part, path.subspan(1), value);
    } else {
        *part = value.renamed(part->key);
    }
}

std::vector<node*> steps_in(node& document) {
    std::vector<node*> steps;
    for (const char* key : {"setup", "commands", "phases", "map", "reduce"}) {
        node* list = part_named(document, key);
        for (const char* inner : {"steps", "commands"}) {
            node* within = list != nullptr && list->is_map() ? part_named(*list, inner) : nullptr;
            list = within != nullptr ? within : list;
        }
        for (std::size_t i = 0; list != nullptr && list->is_list() && i < list->children.size();
             ++i) {
            steps.push_back(&list->children[i]);
        }
    }
    return steps;
}

bool is_one_of_keys(const words& keys, std::string_view key) {
    return std::ranges::find(keys, key) != keys.end();
}

void set_in_step(node& step, key_path path, const node& value) {
    if (step.find("llm") != nullptr && is_one_of_keys(llm_keys(), path[0])) {
        path.insert(path.begin(), "llm");
    }
    set_at(step, path, value);
}

/// The step's reader would offer only its own keys, which are all in lower case.
void refuse_misspelt_start(const std::vector<node*>& steps, const std::string& start) {
    words known = llm_keys();
    for (const node* step : steps) {
        if (const node* name = step->find("name"); name != nullptr && start != text::lower(start)) {
            known.push_back(name->written);
        }
    }
    if (const auto meant = text::misspelt_word(start, known); !meant.empty() && meant != start) {
        throw usage_error(text::concat("--set ", text::printable(start),
                                       ": unknown key or step; did you mean '", meant, "'?"));
    }
}

/// A step's own setting overrides that of `defaults`.
void refuse_unused_default(const std::vector<node*>& steps, std::span<const std::string> path) {
    const auto inherits = [&](const node* step) {
        return !has_path(*step, path) && (path[0] != "llm" || step->find("llm") != nullptr);
    };
    if (!path.empty() && std::ranges::none_of(steps, inherits)) {
        const std::string key = text::printable(text::join(path, "."));
        throw usage_error(text::concat(
            "--set defaults.", key,
            ": no step would use it. To change the steps' own, write --set ", key, "=VALUE"));
    }
}

} // namespace

void apply_override(node& document, std::string_view assignment) {
    const auto mark = assignment.find('=');
    const std::string key =
        text::replace_all(text::replace_all(assignment.substr(0, mark), "[", "."), "]", "");
    const auto names = text::split(key, '.');
    const key_path path(names.begin(), names.end());
    if (mark == std::string_view::npos || path.size() > max_document_depth ||
        std::ranges::any_of(path, &std::string::empty) || !document.is_map()) {
        throw usage_error("--set takes KEY=VALUE, such as model=openai/MODEL");
    }
    const node value = value_of_override(std::string(assignment.substr(mark + 1)), document);
    auto steps = steps_in(document);
    if (path[0] == "defaults") {
        refuse_unused_default(steps, std::span(path).subspan(1));
    }
    if (document.find("steps") != nullptr || is_one_of_keys(workflow_keys(), path[0])) {
        set_at(document, path, value);
        return;
    }
    for (node* step : steps) {
        if (const node* name = step->find("name");
            name != nullptr && name->written == path[0] && path.size() > 1) {
            set_in_step(*step, {path.begin() + 1, path.end()}, value);
            return;
        }
    }
    refuse_misspelt_start(steps, path[0]);
    std::erase_if(steps, [](const node* step) { return step->find("llm") == nullptr; });
    if (steps.empty()) {
        throw usage_error(text::concat("--set ", text::printable(key),
                                       ": the workflow has no such key or step, and no llm step"));
    }
    for (node* step : steps) {
        set_in_step(*step, path, value);
    }
}

} // namespace reprise::config
