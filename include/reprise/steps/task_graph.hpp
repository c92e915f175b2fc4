// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model.hpp>
#include <reprise/steps/agent_step.hpp>

#include <variant>

namespace reprise {

/// One step of a task graph, as doc/reference/task-graphs.md describes it: an action between its
/// hooks. Scripts read JSON on standard input, and have no variables.
class graph_step {
public:
    /// Sets `name` and `script`.
    explicit graph_step(std::string its_name, std::string its_script = {});

    std::string name;                        ///< The `kind` of its tasks.
    std::vector<std::string> next;           ///< The steps whose tasks it may return.
    std::optional<json_schema> value_schema; ///< For the `value` of its tasks.

    std::string script;       ///< A Command action. Without one, `pool` is given `instructions`.
    std::string instructions; ///< Of a Pool action.
    std::variant<std::monostate, model, agent_options> pool; ///< Who answers a Pool action.

    std::string pre;     ///< A script that may change the value first.
    std::string post;    ///< A script that may change the tasks that follow.
    std::string finally; ///< A script that runs after the task and all its descendants.

    retry_policy policy = retry_policy::once(); ///< For the action with its hooks, and `finally`.
    std::optional<duration> timeout;            ///< For the action, and again for each hook.

    /// Whether a retry gets the last failure as feedback even if that was not the answer's fault.
    bool passes_failure = true;
};

/// What `job_definition::graph` takes.
///
/// Throws `std::invalid_argument` for two steps of one name, an unknown step in `next`, and a step
/// that has not exactly one of `script` and `pool`.
std::map<std::string, task_kind> task_graph(const step_scope& scope, std::vector<graph_step> steps);

} // namespace reprise
