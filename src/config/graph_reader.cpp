// SPDX-License-Identifier: BSL-1.0

// The file of a task graph.

#include "config/job_readers.hpp"
#include "config/llm_step.hpp"
#include "config/vocabularies.hpp"
#include "steps/graph_action.hpp"
#include "table/text_reader.hpp"
#include "text/json_reader.hpp"
#include "text/json_view.hpp"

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

const std::string& known_step(const node& name, const graph_schemas& schemas) {
    if (!schemas.contains(name.as_name())) {
        words known;
        for (const auto& entry : schemas) {
            known.push_back(entry.first);
        }
        name.fail(
            text::concat("unknown step '", name.written, "'", suggestion(name.written, known)));
    }
    return name.written;
}

std::shared_ptr<const graph_schemas> read_schemas(const node& steps, build_context& build) {
    auto schemas = std::make_shared<graph_schemas>();
    for (const auto& given : steps.as_list()) {
        given.allow({"name", "description", "action", "value_schema", "next", "options", "pre",
                     "post", "finally"});
        const auto [entry, fresh] = schemas->try_emplace(given.at("name").as_name());
        if (!fresh) {
            given.at("name").fail(text::concat("two steps are named '", entry->first, "'"));
        }
        if (const node* schema = given.find("value_schema");
            schema != nullptr && !schema->is_null()) {
            entry->second = build.source->schema(
                schema->children.size() == 1 && schema->find("link") != nullptr ? schema->at("link")
                                                                                : *schema);
        }
    }
    return schemas;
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
        made.pool_model = read_model(pool, nullptr, build);
    } else if (!pool.written.empty()) {
        made.pool_agent.emplace(pool, nullptr, build);
    } else if (build.surroundings != nullptr) {
        action.fail("someone must answer this Pool action; name a model or an agent with --pool");
    }
}

task_kind read_task_kind(const node& given, const node& usual_options,
                         const std::shared_ptr<const graph_schemas>& schemas,
                         build_context& build) {
    const auto made = std::make_shared<graph_step>();
    made->name = given.at("name").written;
    made->schemas = schemas;
    made->runtime = build.runtime;
    for (const auto& name :
         given.find("next") != nullptr ? given.at("next").as_list() : std::span<const node>()) {
        made->next.push_back(known_step(name, *schemas));
    }
    const node& action = given.at("action");
    if (action.at("kind").as_word({"Command", "Pool"}) == "Pool") {
        read_pool_action(action, build, *made);
    } else {
        made->script = command_script(&action);
    }
    made->pre = command_script(given.find("pre"));
    made->post = command_script(given.find("post"));
    made->finally = command_script(given.find("finally"));

    const node* own = given.find("options");
    if (own != nullptr && own->find("max_concurrency") != nullptr) {
        own->at("max_concurrency")
            .fail("this holds for the whole graph; set it in the options at the top");
    }
    const node options = own != nullptr ? without_nulls(*own).over(&usual_options) : usual_options;
    if (const node* written = options.one_of({"on_exhaustion", "on_exhausted", "on_failure"})) {
        written->fail("this is unsupported in a graph, where a task that fails is dropped");
    }
    if (const node* timeout = options.find("timeout")) {
        made->timeout = timeout->as_duration(false);
    }
    made->passes_failure = options.find("pass_failure_context") == nullptr ||
                           options.at("pass_failure_context").as_bool();
    const retry_policy policy = translate_options(options).policy;
    build.add_to_plan(made->name, policy, 1);

    task_kind kind{
        step(
            made->name, [made](step_context& context) { return made->run(context); }, policy),
        [made](const json::value& value) {
            return schema_objection(made->schemas->at(made->name), value);
        },
        std::nullopt};
    kind.work.agent = made->pool_agent ? made->pool_agent->name() : "";
    if (!made->finally.empty()) {
        kind.finally.emplace(
            made->name + "/finally",
            [made](step_context& context) { return made->run_finally(context); }, policy);
    }
    return kind;
}

/// JSON, or the name of a file that holds it.
json::value json_argument(const std::string& given, std::string_view flag,
                          const detail::workflow_source& source) {
    auto reading = text::read_json(given);
    if (reading.value) {
        return std::move(*reading.value);
    }
    if (given.find_first_of("{[\"") == 0) {
        throw usage_error(text::concat(flag, ": bad JSON: ", reading.error));
    }
    return parse_json(detail::read_text_file(source.locate(given), std::size_t{64} << 20U), given)
        .to_json();
}

item_source read_first_tasks(const graph_schemas& schemas, const build_context& build) {
    const auto& settings = build.source->settings;
    const node* entrypoint = build.document->find("entrypoint");
    const std::string first =
        entrypoint != nullptr && !entrypoint->is_null() ? known_step(*entrypoint, schemas) : "";
    if (!settings.initial_state.empty() && !settings.entrypoint_value.empty()) {
        throw usage_error("give --entrypoint-value or --initial-state, not both");
    }
    if (first.empty() && settings.initial_state.empty() && build.surroundings != nullptr) {
        build.document->fail("'entrypoint' is missing; name one, or give --initial-state");
    }
    return [first, source =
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
    const node& document = *build.document;
    document.allow(
        {"$schema", "name", "description", "options", "entrypoint", "steps", "agents", "env"});
    if (!build.source->settings.input.empty()) {
        document.fail("--input is for a workflow with a map; a task graph takes --initial-state");
    }
    check_agents(document);
    build.runtime->directory = build.source->file.parent_path();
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
    const auto schemas = read_schemas(document.at("steps"), build);
    if (schemas->empty()) {
        document.at("steps").fail("there must be at least one step");
    }
    for (const auto& given : document.at("steps").children) {
        job.graph.emplace(given.at("name").written,
                          read_task_kind(without_nulls(given), options, schemas, build));
    }
    job.items = read_first_tasks(*schemas, build);
    return job;
}

} // namespace reprise::config
