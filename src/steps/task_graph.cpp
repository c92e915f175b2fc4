// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/task_graph.hpp>

#include "steps/bad_setting.hpp"
#include "steps/graph_action.hpp"
#include "steps/model_policy.hpp"
#include "text/require.hpp"

namespace reprise {
namespace {

task_kind task_kind_of(const graph_step& given,
                       const std::shared_ptr<const detail::graph_schemas>& schemas,
                       const step_scope& scope) {
    detail::refuse_hedge(given.name, given.policy);
    const auto action = detail::from_setting(given.name, "action", [&] {
        return std::make_shared<const detail::graph_action>(given, schemas, scope);
    });
    task_kind kind{step(
                       given.name, [action](step_context& context) { return action->run(context); },
                       given.policy),
                   [schema = given.value_schema](const json::value& value) {
                       return detail::schema_objection(schema, value);
                   },
                   std::nullopt};
    kind.work.has_outages = given.script.empty();
    if (const auto* agent = std::get_if<agent_options>(&given.pool)) {
        kind.work.agent = agent->name;
        kind.work.keeps_order = agent->git_recovery;
    }
    if (const auto* asked = std::get_if<model>(&given.pool)) {
        kind.work.policy = detail::policy_for_model(given.policy, *asked);
    }
    if (!given.finally.empty()) {
        kind.finally.emplace(
            given.name + "/finally",
            [action](step_context& context) { return action->run_finally(context); }, given.policy);
        kind.finally->has_outages = false;
    }
    return kind;
}

} // namespace

graph_step::graph_step(std::string its_name, std::string its_script)
    : name(std::move(its_name)), script(std::move(its_script)) {}

std::map<std::string, task_kind> task_graph(const step_scope& scope,
                                            std::vector<graph_step> steps) {
    const auto schemas = std::make_shared<detail::graph_schemas>();
    for (const auto& given : steps) {
        detail::require(schemas->emplace(given.name, given.value_schema).second,
                        text::concat("two steps are named '", given.name, "'"));
    }
    std::map<std::string, task_kind> graph;
    for (const auto& given : steps) {
        graph.emplace(given.name, task_kind_of(given, schemas, scope));
    }
    return graph;
}

} // namespace reprise
