// SPDX-License-Identifier: BSL-1.0

// The top level of a workflow: a list of commands, or a map-reduce.

#include <reprise/steps/worktrees.hpp>

#include "config/environment_reader.hpp"
#include "config/input/input_reader.hpp"
#include "config/job_readers.hpp"
#include "config/lint/diagnostics.hpp"
#include "config/steps/step_reader.hpp"
#include "steps/step_runtime.hpp"
#include "text/ascii.hpp"

namespace reprise::config {
namespace {

/// A list of steps, which may be wrapped as `{commands: [...]}`; null if there is none.
const node* step_list(const node* given) {
    if (given == nullptr || !given->is_map()) {
        return given;
    }
    given->allow(given->key == "setup" ? words{"commands", "timeout"} : words{"commands"});
    return &given->at("commands");
}

void collect_names(const node* list, std::string_view prefix, build_context& build) {
    const node* constants = build.document->find("env");
    step_scope& scope = build.scope;
    std::size_t index = 0;
    for (const auto& given : list != nullptr ? list->as_list() : std::span<const node>()) {
        const std::string name = step_name(given, prefix, index++);
        const node& place = given.find("name") != nullptr ? given.at("name") : given;
        if (std::ranges::find(scope.all_steps, name) != scope.all_steps.end()) {
            place.report(text::concat("two steps are named '", name, "'"));
        }
        if (text::is_one_of(name, {"item", "item_id", "item_file", "job_id"}) ||
            (constants != nullptr && constants->find(name) != nullptr)) {
            place.report(text::concat("'", name, "' is the name of a variable"));
        }
        scope.all_steps.push_back(name);
    }
}

/// `agent_timeout_secs` is a default timeout for the steps of the map.
std::optional<node> map_defaults(const node& map, const node* defaults,
                                 const build_context& build) {
    const node* given = map.find("agent_timeout_secs");
    if (const node* block = map.find("timeout_config")) {
        block->allow({"agent_timeout_secs"});
        given = block->children.empty() ? given : block->children.data();
    }
    const auto seconds = with_environment(given, build);
    if (!seconds) {
        return defaults != nullptr ? std::optional(*defaults) : std::nullopt;
    }
    seconds->as_duration(false);
    return map.with_entries(map.key, {seconds->renamed("timeout")}).over(defaults);
}

void read_map_settings(const node& map, bool requires_commits, const build_context& build,
                       job_definition& job) {
    if (const auto most = with_environment(map.find("max_parallel"), build)) {
        job.max_parallel = most->as_count(1, 100'000);
    }
    if (const auto most = with_environment(map.find("max_items"), build)) {
        job.max_items = most->as_count(0);
    }
    if (const node* id = map.find("id")) {
        job.id_field = id->as_text();
    }
    const node* asked = map.find("worktrees");
    if (asked != nullptr && !asked->as_bool() && requires_commits) {
        asked->fail(
            "commit_required needs worktrees, because items that commit in one tree take each "
            "other's files and commits");
    }
    if (requires_commits || (asked != nullptr && asked->as_bool())) {
        job.workspace = item_worktrees(build.scope);
        if (std::ranges::any_of(job.steps, &step::keeps_order)) {
            build.source->warn(map, "git_recovery does nothing where each item has a worktree");
        }
    }
}

void check_mode(const node& document, const node& body, const workflow_settings& settings) {
    const bool maps = body.key == "map";
    if (const node* mode = document.find("mode");
        mode != nullptr && (mode->as_word({"standard", "mapreduce"}) == "mapreduce") != maps) {
        mode->fail(maps ? "a workflow with a map has mode mapreduce"
                        : "mode mapreduce needs a map");
    }
    if (!maps && document.find("reduce") != nullptr) {
        document.at("reduce").fail("there is no map to reduce");
    }
    for (const auto& [flag, is_given] : {std::pair("--input", !settings.input.empty()),
                                         std::pair("--sheet", !settings.sheet.empty()),
                                         std::pair("--encoding", !settings.encoding.empty()),
                                         std::pair("--sample", settings.sample.has_value()),
                                         std::pair("--header", settings.header.has_value())}) {
        if (!maps && is_given) {
            body.fail(text::concat(
                flag, " needs a workflow with a map, and this one is a list of commands"));
        }
    }
    if (!(settings.pool.empty() && settings.entrypoint_value.empty() &&
          settings.initial_state.empty())) {
        document.fail("--pool, --entrypoint-value and --initial-state are for task graphs, and "
                      "this is a workflow");
    }
}

} // namespace

words workflow_keys() {
    return error_policy_keys() + words{"name",   "description",  "$schema",  "mode",
                                       "env",    "defaults",     "prices",   "validators",
                                       "agents", "error_policy", "commands", "phases",
                                       "setup",  "map",          "reduce"};
}

job_definition read_workflow(build_context& build) {
    const node& document = *build.document;
    document.allow(workflow_keys());
    const node* body = document.one_of({"commands", "phases", "map"});
    if (body == nullptr) {
        document.fail("a workflow needs 'commands' or 'map', and a task graph 'steps'");
    }
    read_part([&] { check_mode(document, *body, build.source->settings); });
    const bool maps = body->key == "map";
    if (maps) {
        body->allow({"input", "json_path", "sheet", "encoding", "header", "max_parallel",
                     "max_items", "steps", "agent_template", "agent_timeout_secs", "timeout_config",
                     "filter", "sort_by", "worktrees", "id"});
    }
    const node* setup = step_list(document.find("setup"));
    const node* given_steps = maps ? body->one_of({"steps", "agent_template"}) : body;
    const node* steps = step_list(given_steps != nullptr ? given_steps : &body->at("steps"));
    const node* reduce = step_list(document.find("reduce"));
    if (steps->as_list().empty()) {
        steps->fail("there must be at least one step");
    }
    collect_names(setup, "setup", build);
    collect_names(steps, "step", build);
    collect_names(reduce, "reduce", build);
    check_shared_settings(build);

    job_definition job;
    read_part([&] { job.errors = read_error_policy(build); });
    const node* defaults = document.find("defaults");
    if (setup != nullptr) {
        job.setup = read_steps(*setup, "setup", defaults, 1, build);
        if (const auto limit = with_environment(document.at("setup").find("timeout"), build)) {
            job.setup_timeout = limit->as_duration(false);
        }
    }
    const step_scope after_setup = build.scope;
    build.scope.has_item = maps;
    const auto of_items = map_defaults(*body, defaults, build);
    const int& commits_required = detail::access::runtime(build.scope)->commits_required;
    const int required_in_setup = commits_required;
    job.steps = read_steps(*steps, "step", of_items ? &*of_items : nullptr,
                           job.errors.max_item_runs(), build);
    build.scope = after_setup;
    if (maps) {
        read_part(
            [&] { read_map_settings(*body, commits_required > required_in_setup, build, job); });
    }
    build.scope.has_results = true;
    if (reduce != nullptr) {
        job.reduce = read_steps(*reduce, "reduce", defaults, 1, build);
    }
    if (maps) {
        build.scope = after_setup;
        read_input(*body, build, job);
    }
    return job;
}

} // namespace reprise::config
