// SPDX-License-Identifier: BSL-1.0

// Decides what each `${...}` means, before anything runs.

#include "steps/variables/variables.hpp"

#include "steps/step_runtime.hpp"
#include "text/ascii.hpp"
#include "text/dollar_names.hpp"
#include "text/require.hpp"
#include "text/suggestion.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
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

std::string field_under(std::string_view name, std::string_view root) {
    name.remove_prefix(root.size());
    return std::string(name.substr(name.starts_with('.') ? 1 : 0));
}

const std::map<std::string, std::string>& constants_of(const step_scope& scope) {
    return access::runtime(scope)->surroundings.variables;
}

bool read_built_in(const step_scope& scope, std::string_view name, variable& found) {
    found.as_file = name == "item_file" || name == "map.results_file";
    if (name == "job_id") {
        found.from = origin::job_id;
    } else if (scope.has_item && name == "item_id") {
        found.from = origin::item_id;
    } else if (const auto path = path_under(found.as_file ? name.substr(0, 4) : name, "item");
               scope.has_item && path) {
        found.from = origin::item;
        found.path = *path;
        found.field = found.as_file ? "" : field_under(name, "item");
    } else if (scope.has_results && text::is_one_of(name, {"map.results", "map.results_file"})) {
        found.from = origin::results;
    } else if (scope.has_results &&
               text::is_one_of(name, {"map.successful", "map.failed", "map.total", "map.skipped",
                                      "map.exhausted"})) {
        found.from = origin::count;
        found.subject = name.substr(4);
    } else if (const auto constant = constants_of(scope).find(std::string(name));
               constant != constants_of(scope).end()) {
        found.subject = constant->second;
    } else {
        return false;
    }
    return true;
}

const std::initializer_list<std::string_view> failure_names{
    "shell.stderr", "shell.exit_code", "shell.attempt", "error.message", "error.kind"};
const std::initializer_list<std::string_view> report_names{
    "validation.gaps", "validation.missing", "validation.completion", "validation.status",
    "validation.attempt_number"};

bool read_evidence(const step_scope& scope, std::string_view name, variable& found) {
    const auto capture = scope.captures.find(std::string(name));
    const bool is_own_capture = capture != scope.captures.end() && capture->second.empty();
    const bool is_known =
        (scope.has_failure && (text::is_one_of(name, failure_names) || is_own_capture ||
                               (name == "shell.output" && scope.last_shell_step.empty()))) ||
        (scope.has_report && text::is_one_of(name, report_names));
    if (is_known) {
        found.from = origin::evidence;
        found.subject = is_own_capture ? "shell.output" : name;
    }
    return is_known;
}

/// Makes it the output of `step`, if `name` is `root`, a field of that, or its file.
void take_output(std::string_view name, std::string_view root, const std::string& step,
                 variable& found) {
    const auto path = path_under(name, root);
    if (path || name == text::concat(root, "_file")) {
        found.from = origin::step;
        found.subject = step;
        found.as_file = !path;
        found.path = path.value_or(std::vector<std::string>());
        found.field = path ? field_under(name, root) : "";
    }
}

bool read_capture(const step_scope& scope, std::string_view name, variable& found) {
    for (const auto& [capture, step] : scope.captures) {
        if (!step.empty()) {
            take_output(name, capture, step, found);
        }
    }
    return found.from == origin::step;
}

bool read_step_output(const step_scope& scope, std::string_view name, variable& found) {
    const auto take = [&](std::string_view root, const std::string& step) {
        if (step.size() > found.subject.size()) {
            take_output(name, root, step, found);
        }
    };
    for (const auto& step : scope.earlier_steps) {
        take(step, step);
    }
    take("shell.output", scope.last_shell_step);
    return !found.subject.empty();
}

bool names_step(const step_scope& scope, std::string_view name) {
    return std::ranges::find(scope.all_steps, name) != scope.all_steps.end();
}

std::string why_unknown(const step_scope& scope, std::string_view name, std::string_view root) {
    if (names_step(scope, root)) {
        return text::concat(": the step ", root, " has no output at this point");
    }
    if (text::is_one_of(root, {"item", "item_id", "item_file"}) && !scope.has_item) {
        return ": only the steps of a map have an item";
    }
    if (root == "ARG") {
        return ": it is the value of Prodigy's --args; set it under env, as in ARG: ${ARG}";
    }
    if (root == "merge") {
        return ": the job has no worktree of its own to merge; put such steps in reduce";
    }
    if (name.starts_with("step.") || name.starts_with("workflow.")) {
        return ": Reprise does not list a commit's files; give a name to a shell step that asks "
               "git, such as git diff --name-only HEAD~1";
    }
    if (root == "validation" && !scope.has_report) {
        return ": only on_incomplete sees the checker's report";
    }
    if ((root == "error" || (root == "shell" && !name.starts_with("shell.output"))) &&
        !scope.has_failure) {
        return ": only a repair or a fallback sees a run that failed";
    }
    if (root == "map" && !scope.has_results) {
        return ": only reduce sees the map's results";
    }
    std::vector<std::string_view> valid(scope.earlier_steps.begin(), scope.earlier_steps.end());
    for (const auto& constant : constants_of(scope)) {
        valid.push_back(constant.first);
    }
    for (const auto& capture : scope.captures) {
        valid.push_back(capture.first);
    }
    const auto offer_if = [&](bool present, std::initializer_list<std::string_view> names) {
        valid.insert(valid.end(), names.begin(), present ? names.end() : names.begin());
    };
    offer_if(scope.has_item, {"item", "item_id", "item_file"});
    offer_if(true, {"job_id"});
    offer_if(!scope.last_shell_step.empty() || scope.has_failure, {"shell.output"});
    offer_if(scope.has_failure, failure_names);
    offer_if(scope.has_report, report_names);
    offer_if(scope.has_results, {"map.successful", "map.failed", "map.total", "map.skipped",
                                 "map.exhausted", "map.results", "map.results_file"});
    return text::suggestion(
        text::is_one_of(root, {"map", "shell", "error", "validation"}) ? name : root, valid);
}

} // namespace

std::string variable::file_form() const {
    if (from == origin::step) {
        return text::concat("${", subject, "_file}");
    }
    return from == origin::results ? "${map.results_file}" : "${item_file}";
}

std::optional<variable> parse_variable(std::string_view written, const step_scope& scope,
                                       bool in_shell) {
    variable found;
    found.written = written;
    const auto split = written.find(":-");
    const auto name = text::trim(written.substr(0, split));
    if (split != std::string_view::npos) {
        found.otherwise = written.substr(split + 2);
    }
    if (read_evidence(scope, name, found) || read_capture(scope, name, found) ||
        read_built_in(scope, name, found) || read_step_output(scope, name, found)) {
        require(!text::contains(written, "${"),
                text::concat("${", written, "}: one variable cannot stand inside another"));
        // A column may be called `No.` or `tags[]`.
        require(found.path.empty() || (!found.path[0].empty() &&
                                       (found.from == origin::item ||
                                        std::ranges::none_of(found.path, &std::string::empty))),
                text::concat("${", written, "}: a field's name is missing"));
        if (found.from == origin::step && !found.path.empty()) {
            access::runtime(scope)->fields_read[found.subject].push_back(
                text::join(found.path, "."));
        }
        access::runtime(scope)->variables_used.push_back(found);
        return found;
    }
    const auto root = name.substr(
        0, static_cast<std::size_t>(std::ranges::find_if_not(name, text::is_word) - name.begin()));
    const bool dotted = name.substr(root.size()).starts_with('.');
    // `${item}` in a reduce may be a loop's own variable, and `${name%.txt}` is the shell's anyway.
    if (in_shell && !dotted && !(scope.has_item && root == "item") && !names_step(scope, name)) {
        return std::nullopt;
    }
    throw std::invalid_argument(text::concat("unknown variable ${", text::clip(written, 80), "}",
                                             why_unknown(scope, name, root)));
}

std::string with_braces(std::string_view given,
                        const std::map<std::string, std::string>& constants) {
    return text::replace_dollar_names(given, [&](const text::dollar_name& found) {
        const std::string name(found.name);
        // What stands within braces is left to whoever reads those.
        if (found.is_braced || !constants.contains(name)) {
            return std::string(found.written);
        }
        return found.is_escaped ? name : text::concat("${", name, "}");
    });
}

void require_text(std::string_view given) {
    require(!text::trim(given).empty() && given.find('\0') == std::string_view::npos,
            "this may not be blank, or hold a NUL character");
}

} // namespace reprise::detail
