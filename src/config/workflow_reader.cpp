// SPDX-License-Identifier: BSL-1.0

// The top level of a workflow: a list of commands, or a map-reduce.

#include <reprise/steps/input_file.hpp>

#include "config/job_readers.hpp"
#include "config/step_reader.hpp"
#include "text/ascii.hpp"

namespace reprise::config {
namespace {

/// A list of steps, which may be wrapped as `{commands: [...]}`; null if there is none.
const node* step_list(const node* given) {
    if (given == nullptr || !given->is_map()) {
        return given;
    }
    given->allow({"commands"});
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
            place.fail(text::concat("two steps are named '", name, "'"));
        }
        if (text::is_one_of(name, {"item", "item_id", "item_file", "job_id"}) ||
            (constants != nullptr && constants->find(name) != nullptr)) {
            place.fail(text::concat("'", name, "' is the name of a variable"));
        }
        scope.all_steps.push_back(name);
    }
}

item_source read_input(const node& map, const build_context& build) {
    const auto& source = *build.source;
    const node* written = map.find("input");
    std::string name = source.settings.input;
    if (name.empty()) {
        // A mended workflow need not name the input again.
        name = written != nullptr ? written->as_name() : source.input;
    }
    build.source->input = name;
    if (name.empty() && build.surroundings != nullptr) {
        map.fail("'input' is missing; name a file here, or with --input");
    }
    const node* path = map.find("json_path");
    input_options options;
    options.json_path = path != nullptr ? path->as_text() : "";
    const node* sheet = map.find("sheet");
    options.sheet = source.settings.sheet.empty() && sheet != nullptr ? sheet->as_name()
                                                                      : source.settings.sheet;
    options.fields = build.needs.paths();
    options.on_note = build.on_note;
    try {
        static_cast<void>(input_items(name, options));
    } catch (const usage_error& error) {
        map.at("json_path").fail(error.what());
    }
    // Where the file is can be told only after setup, which may make it.
    detail::workflow_source places{source.shown_name, source.file, source.directory, {}, {}, name};
    return [places, options, needs = build.needs](const std::function<bool(json::value)>& add) {
        const std::filesystem::path given = places.input;
        const auto file = given == "-" ? given : places.locate_input();
        const bool is_here = file == (std::filesystem::current_path() / given).lexically_normal();
        read_checked(input_items(is_here ? given : file, options), needs, options.on_note, add);
    };
}

/// `agent_timeout_secs` is a default timeout for the steps of the map.
std::optional<node> map_defaults(const node& map, const node* defaults) {
    const node* seconds = map.find("agent_timeout_secs");
    if (seconds == nullptr) {
        return defaults != nullptr ? std::optional(*defaults) : std::nullopt;
    }
    seconds->as_duration(false);
    node own = map;
    own.children.assign(1, *seconds);
    own.children[0].key = "timeout";
    return own.over(defaults);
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
    if (!maps && !(settings.input.empty() && settings.sheet.empty())) {
        body.fail(std::string(settings.input.empty() ? "--sheet" : "--input") +
                  " needs a workflow with a map, and this one is a list of commands");
    }
    if (!(settings.pool.empty() && settings.entrypoint_value.empty() &&
          settings.initial_state.empty())) {
        document.fail("--pool, --entrypoint-value and --initial-state are for task graphs, and "
                      "this is a workflow");
    }
}

} // namespace

job_definition read_workflow(build_context& build) {
    const node& document = *build.document;
    document.allow(error_policy_keys() + words{"name", "description", "$schema", "mode", "env",
                                               "defaults", "prices", "validators", "agents",
                                               "error_policy", "commands", "phases", "setup", "map",
                                               "reduce"});
    const node* body = document.one_of({"commands", "phases", "map"});
    if (body == nullptr) {
        document.fail("a workflow needs 'commands' or 'map', and a task graph 'steps'");
    }
    check_mode(document, *body, build.source->settings);
    const bool maps = body->key == "map";
    if (maps) {
        body->allow({"input", "json_path", "sheet", "max_parallel", "max_items", "agent_template",
                     "agent_timeout_secs"});
    }
    const node* setup = step_list(document.find("setup"));
    const node* steps = step_list(maps ? &body->at("agent_template") : body);
    const node* reduce = step_list(document.find("reduce"));
    if (steps->as_list().empty()) {
        steps->fail("there must be at least one step");
    }
    collect_names(setup, "setup", build);
    collect_names(steps, "step", build);
    collect_names(reduce, "reduce", build);
    check_shared_settings(build);

    job_definition job;
    job.errors = read_error_policy(build);
    const node* defaults = document.find("defaults");
    if (setup != nullptr) {
        job.setup = read_steps(*setup, "setup", defaults, 1, build);
    }
    const step_scope after_setup = build.scope;
    build.scope.has_item = maps;
    const auto of_items = map_defaults(*body, defaults);
    job.steps = read_steps(*steps, "step", of_items ? &*of_items : nullptr,
                           job.errors.max_item_runs(), build);
    build.scope = after_setup;
    build.scope.has_results = true;
    if (reduce != nullptr) {
        job.reduce = read_steps(*reduce, "reduce", defaults, 1, build);
    }
    if (maps) {
        job.items = read_input(*body, build);
        const std::string& input = build.source->input;
        job.items_are_piped = input == "-" || input == "/dev/stdin" ||
                              input.starts_with("/dev/fd/") || input.starts_with("/proc/self/fd/");
        if (const node* most = body->find("max_parallel")) {
            job.max_parallel = most->as_count(1, 100'000);
        }
        if (const node* most = body->find("max_items")) {
            job.max_items = most->as_count(0);
        }
    }
    return job;
}

} // namespace reprise::config
