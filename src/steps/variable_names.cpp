// SPDX-License-Identifier: BSL-1.0

// Decides what each `${...}` means, before anything runs.

#include "steps/variables.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise::config {
namespace {

using origin = variable::origin;

/// The fields after `root` in `root.a[0].b`, if the name is of that form.
std::optional<std::vector<std::string>> path_under(std::string_view name, std::string_view root) {
    if (!name.starts_with(root) || !text::is_one_of(name.substr(root.size(), 1), {"", ".", "["})) {
        return std::nullopt;
    }
    const std::string dotted =
        text::replace_all(text::replace_all(name.substr(root.size()), "[", "."), "]", "");
    const auto parts = text::split(dotted, '.');
    return std::vector<std::string>(parts.begin() + 1, parts.end());
}

bool read_built_in(const variable_scope& scope, std::string_view name, variable& found) {
    found.as_file = name == "item_file" || name == "map.results_file";
    if (name == "job_id") {
        found.from = origin::job_id;
    } else if (scope.has_item && name == "item_id") {
        found.from = origin::item_id;
    } else if (const auto path = path_under(found.as_file ? name.substr(0, 4) : name, "item");
               scope.has_item && path) {
        found.from = origin::item;
        found.path = *path;
    } else if (scope.has_results && text::is_one_of(name, {"map.results", "map.results_file"})) {
        found.from = origin::results;
    } else if (scope.has_results &&
               text::is_one_of(name, {"map.successful", "map.failed", "map.total", "map.skipped",
                                      "map.exhausted"})) {
        found.from = origin::count;
        found.subject = name.substr(4);
    } else if (const auto constant = scope.constants.find(std::string(name));
               constant != scope.constants.end()) {
        found.subject = constant->second;
    } else {
        return false;
    }
    return true;
}

bool read_step_output(const variable_scope& scope, std::string_view name, variable& found) {
    found.from = origin::step;
    const auto take = [&](std::string_view root, const std::string& step) {
        const auto path = path_under(name, root);
        if ((path || name == text::concat(root, "_file")) && step.size() > found.subject.size()) {
            found.subject = step;
            found.as_file = !path;
            found.path = path.value_or(std::vector<std::string>());
        }
    };
    for (const auto& step : scope.earlier_steps) {
        take(step, step);
    }
    take("shell.output", scope.last_shell_step);
    return !found.subject.empty();
}

} // namespace

std::string variable::file_form() const {
    if (from == origin::step) {
        return text::concat("${", subject, "_file}");
    }
    return from == origin::results ? "${map.results_file}" : "${item_file}";
}

std::optional<variable> variable_scope::parse(std::string_view written, const node& place,
                                              bool in_shell) const {
    variable found;
    found.written = written;
    const auto split = written.find(":-");
    const auto name = text::trim(written.substr(0, split));
    if (split != std::string_view::npos) {
        found.otherwise = written.substr(split + 2);
    }
    if (read_built_in(*this, name, found) || read_step_output(*this, name, found)) {
        if (text::contains(written, "${")) {
            place.fail(text::concat("${", written, "}: one variable cannot stand inside another"));
        }
        if (std::ranges::any_of(found.path, &std::string::empty)) {
            place.fail(text::concat("${", written, "}: a field's name is missing"));
        }
        if (found.from == origin::step && !found.path.empty()) {
            (*fields_read)[found.subject].push_back(text::join(found.path, "."));
        }
        return found;
    }
    const auto root = name.substr(
        0, static_cast<std::size_t>(std::ranges::find_if_not(name, text::is_word) - name.begin()));
    const bool dotted = name.substr(root.size()).starts_with('.');
    if (in_shell && !dotted) {
        // `${item}` in a reduce may be a loop's own variable, and `${name%.txt}` is the shell's
        // anyway.
        if (!(has_item && root == "item") &&
            std::ranges::find(all_steps, name) == all_steps.end()) {
            return std::nullopt;
        }
    }
    const std::string unknown = text::concat("unknown variable ${", text::clip(written, 80), "}");
    if (std::ranges::find(all_steps, root) != all_steps.end()) {
        place.fail(text::concat(unknown, ": the step ", root, " has no output at this point"));
    }
    if (text::is_one_of(root, {"item", "item_id", "item_file"}) && !has_item) {
        place.fail(unknown + ": only the steps of a map have an item");
    }
    if (root == "map" && !has_results) {
        place.fail(unknown + ": only reduce sees the map's results");
    }
    words valid(earlier_steps.begin(), earlier_steps.end());
    for (const auto& constant : constants) {
        valid.push_back(constant.first);
    }
    valid = valid + (has_item ? words{"item", "item_id", "item_file"} : words()) + words{"job_id"} +
            words(last_shell_step.empty() ? 0 : 1, "shell.output") +
            (has_results ? words{"map.successful", "map.failed", "map.total", "map.skipped",
                                 "map.exhausted", "map.results", "map.results_file"}
                         : words());
    place.fail(unknown + suggestion(root == "map" || root == "shell" ? name : root, valid));
}

text_template::text_template(const node& given, const variable_scope& scope) {
    std::string_view rest = given.as_text();
    for (auto at = rest.find("${"); at != std::string_view::npos; at = rest.find("${")) {
        const auto end = rest.find('}', at);
        literals_.back() += rest.substr(0, at);
        if (at > 0 && rest[at - 1] == '$') {
            literals_.back() += '{';
            rest.remove_prefix(at + 2);
            continue;
        }
        if (end == std::string_view::npos) {
            given.fail("a ${ is never closed; write $${ for the plain characters");
        }
        variables_.push_back(scope.parse(rest.substr(at + 2, end - at - 2), given, false).value());
        literals_.emplace_back();
        rest.remove_prefix(end + 1);
    }
    literals_.back() += rest;
}

} // namespace reprise::config
