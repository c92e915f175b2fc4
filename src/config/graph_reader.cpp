// SPDX-License-Identifier: BSL-1.0

// The file of a task graph.

#include <reprise/steps/task_graph.hpp>

#include "config/document/json5.hpp"
#include "config/job_readers.hpp"
#include "config/lint/diagnostics.hpp"
#include "config/retry/vocabularies.hpp"
#include "config/steps/agent_reader.hpp"
#include "config/steps/llm_reader.hpp"
#include "config/steps/step_handlers.hpp"
#include "config/validation/schema_reader.hpp"
#include "table/text_reader.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"

#include <set>

namespace reprise::config {
namespace {

/// A graph may write null for what it leaves out.
node without_nulls(node map) {
    map.as_map();
    std::erase_if(map.children, [](const node& entry) { return entry.is_null(); });
    return map;
}

std::string command_script(const node* given) {
    if (given == nullptr) {
        return {};
    }
    if (!given->is_map()) {
        return given->as_name();
    }
    given->allow({"kind", "script"});
    given->at("kind").as_word({"Command"});
    return given->at("script").as_name();
}

const std::string& known_step(const node& name, const words& known) {
    if (std::ranges::find(known, name.as_name()) == known.end()) {
        name.report(
            text::concat("unknown step '", name.written, "'", suggestion(name.written, known)));
    }
    return name.written;
}

/// Checks the keys of each step, and returns their names, sorted.
words read_step_names(const node& steps) {
    std::set<std::string_view> names;
    for (const auto& given : steps.as_list()) {
        given.allow({"name", "description", "action", "value_schema", "next", "options", "pre",
                     "post", "finally"});
        const node& name = given.at("name");
        if (!names.insert(name.as_name()).second) {
            name.fail(text::concat("two steps are named '", name.written, "'"));
        }
    }
    if (names.empty()) {
        steps.fail("there must be at least one step");
    }
    return {names.begin(), names.end()};
}

void read_pool_action(const node& action, build_context& build, graph_step& made) {
    action.allow({"kind", "instructions"});
    const node& given = action.at("instructions");
    if (given.is_map()) {
        given.allow({"inline", "link"});
    }
    const node* link = given.is_map() && given.one_of({"inline", "link"}) != nullptr
                           ? given.find("link")
                           : nullptr;
    made.instructions = link != nullptr ? build.source->linked_text(*link)
                                        : (given.is_map() ? given.at("inline") : given).as_text();
    node pool = action.at("kind");
    pool.key = "--pool";
    pool.scalar = pool.written = build.source->settings.pool;
    if (text::contains(pool.written, "/")) {
        made.pool = read_model(pool, nullptr, build);
    } else if (!pool.written.empty()) {
        made.pool = read_agent(pool, nullptr, *build.document);
        build.unpriced.insert("the agent " + pool.written);
    } else if (build.surroundings != nullptr) {
        action.fail(
            "this Pool action needs a model or an agent; name a model or an agent with --pool");
    } else {
        made.pool = unreached_model("the pool");
    }
}

node options_of(const node& step, const node& usual_options) {
    const node* own = step.find("options");
    return own != nullptr && !own->is_null() ? without_nulls(*own).over(&usual_options)
                                             : usual_options;
}

/// It may be written as a hook is.
step_action read_graph_repair(const node& options, const std::string& name, build_context& build) {
    const node* given = options.find("repair");
    if (given == nullptr) {
        return {};
    }
    const bool is_hook = given->find("kind") != nullptr;
    build.scope.has_item = true;
    return read_repair(is_hook ? given->with_text("repair", command_script(given)) : *given, false,
                       name, nullptr, build);
}

graph_step read_graph_step(const node& given, const node& usual_options, const words& known,
                           build_context& build) {
    graph_step made(given.at("name").written);
    if (const node* schema = given.find("value_schema")) {
        const bool linked = schema->children.size() == 1 && schema->find("link") != nullptr;
        made.value_schema = read_schema(linked ? schema->at("link") : *schema, *build.source);
    }
    for (const auto& name :
         given.find("next") != nullptr ? given.at("next").as_list() : std::span<const node>()) {
        made.next.push_back(known_step(name, known));
    }
    const node& action = given.at("action");
    if (action.at("kind").as_word({"Command", "Pool"}) == "Pool") {
        read_pool_action(action, build, made);
    } else {
        made.script = command_script(&action);
    }
    made.pre = command_script(given.find("pre"));
    made.post = command_script(given.find("post"));
    made.finally = command_script(given.find("finally"));

    const node* own = given.find("options");
    if (own != nullptr && own->find("max_concurrency") != nullptr) {
        own->at("max_concurrency")
            .fail("this applies to the whole graph; set it in the options at the top");
    }
    const node options = options_of(given, usual_options);
    if (const node* written = options.one_of({"on_exhaustion", "on_exhausted", "on_failure"})) {
        written->fail("this is unsupported in a graph, where a task that fails is dropped");
    }
    if (const node* hedge = options.find("hedge")) {
        hedge->fail("this is unsupported in a graph; only an llm step can be hedged");
    }
    if (const node* timeout = options.find("timeout")) {
        made.timeout = timeout->as_duration(false);
    }
    made.passes_failure = options.find("pass_failure_context") == nullptr ||
                          options.at("pass_failure_context").as_bool();
    made.policy = translate_options(options).policy;
    build.add_to_plan(made.name, made.policy, 1, is_repair(options.find("repair")));
    return made;
}

/// JSON5, or the name of a file that holds it.
json::value json_argument(const std::string& given, std::string_view flag,
                          const detail::workflow_source& source) {
    auto reading = text::read_json(from_json5(given) + "\n", {true});
    if (reading.value) {
        return std::move(*reading.value);
    }
    if (text::trim(given).find_first_of("{[\"'") == 0) {
        throw usage_error(text::concat(flag, ": bad JSON: ", reading.error));
    }
    const std::string read = detail::read_text_file(source.locate(given), std::size_t{64} << 20U);
    return parse_json(from_json5(read), given).to_json();
}

item_source read_first_tasks(const words& known, const job_definition& job,
                             const build_context& build) {
    const auto& settings = build.source->settings;
    const node* entrypoint = build.document->find("entrypoint");
    const std::string first =
        entrypoint != nullptr && !entrypoint->is_null() ? known_step(*entrypoint, known) : "";
    if (!settings.initial_state.empty() && !settings.entrypoint_value.empty()) {
        throw usage_error("give --entrypoint-value or --initial-state, not both");
    }
    if (first.empty() && settings.initial_state.empty() && build.surroundings != nullptr) {
        build.document->fail("'entrypoint' is missing; name one, or give --initial-state");
    }
    return [first, objection = first.empty() ? nullptr : job.graph.at(first).objection,
            source =
                detail::workflow_source{
                    "", build.source->file, build.source->directory, settings, {}}](
               const std::function<bool(json::value)>& add) {
        const auto& given = source.settings;
        if (given.initial_state.empty()) {
            json::object task;
            task["kind"] = first;
            task["value"] =
                json_argument(given.entrypoint_value.empty() ? "{}" : given.entrypoint_value,
                              "--entrypoint-value", source);
            if (const auto wrong = objection(task["value"])) {
                throw usage_error(
                    text::concat("--entrypoint-value",
                                 given.entrypoint_value.empty() ? ", which is {} by default" : "",
                                 ": for the step '", first, "', ", *wrong));
            }
            add(std::move(task));
            return;
        }
        json::value tasks = json_argument(given.initial_state, "--initial-state", source);
        const auto is_task = [](text::json_view task) {
            return !task["kind"].string().empty() && task["value"].get() != nullptr;
        };
        if (!tasks.is_array() || !std::ranges::all_of(tasks.get_array(), is_task)) {
            throw usage_error(R"(--initial-state must be an array of {"kind", "value"} objects)");
        }
        for (auto& task : tasks.get_array()) {
            add(std::move(task));
        }
    };
}

} // namespace

job_definition read_task_graph(build_context& build) {
    if (build.source->settings.sample) {
        build.document->fail("--sample is for a workflow with a map, and this is a task graph");
    }
    const node& document = *build.document;
    document.allow({"$schema", "name", "description", "options", "entrypoint", "steps", "agents",
                    "env", "prices"});
    if (!build.source->settings.input.empty()) {
        document.fail("--input is for a workflow with a map; a task graph takes --initial-state");
    }
    check_agents(document);
    node options = document;
    options.children.clear();
    if (const node* given = document.find("options")) {
        options = without_nulls(*given);
    }
    refuse_synonyms(options);
    translate_options(options);

    job_definition job;
    job.max_parallel = options.find("max_concurrency") != nullptr
                           ? options.at("max_concurrency").as_count(1, 100'000)
                           : 20;
    const words known = read_step_names(document.at("steps"));
    std::vector<graph_step> steps;
    for (const auto& given : document.at("steps").children) {
        read_part(
            [&] { steps.push_back(read_graph_step(without_nulls(given), options, known, build)); });
    }
    if (steps.size() < known.size()) {
        return job; // Its mistakes are listed.
    }
    job.graph = task_graph(build.scope, std::move(steps));
    for (const auto& given : document.at("steps").children) {
        step& work = job.graph.at(given.at("name").written).work;
        work.repair = read_graph_repair(options_of(given, options), work.name, build);
    }
    job.items = read_first_tasks(known, job, build);
    return job;
}

} // namespace reprise::config
