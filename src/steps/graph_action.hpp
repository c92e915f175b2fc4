// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "steps/agent_call.hpp"

namespace reprise::config {

/// The schema of each step's value, if it has one.
using graph_schemas = std::map<std::string, std::optional<json_schema>>;

/// What is wrong with `value` for a step with this schema.
std::optional<std::string> schema_objection(const std::optional<json_schema>& schema,
                                            const json::value& value);

/// One step of a task graph: its action between its hooks.
struct graph_step {
    std::string name;
    std::vector<std::string> next;
    std::shared_ptr<const graph_schemas> schemas;
    std::shared_ptr<const step_runtime> runtime;
    std::optional<duration> timeout; ///< For the action, and again for each hook.
    bool passes_failure = true;

    std::string script;       ///< Of a Command action.
    std::string instructions; ///< Of a Pool action, which one of the next two answers.
    std::optional<model> pool_model;
    std::optional<agent_call> pool_agent;

    std::string pre;
    std::string post;
    std::string finally;

    /// Both spawn the tasks that they return.
    asio::awaitable<outcome<json::value>> run(step_context& context) const;
    asio::awaitable<outcome<json::value>> run_finally(step_context& context) const;

private:
    asio::awaitable<outcome<json::value>> run_script(const std::string& source, json::value input,
                                                     step_context& context) const;
    asio::awaitable<outcome<json::value>> ask_pool(json::value task, step_context& context) const;
    asio::awaitable<outcome<json::value>> run_post(json::value input, outcome<json::value> result,
                                                   bool pre_failed, step_context& context) const;
    std::string pool_prompt(const json::value& task) const;
    outcome<json::value> checked_tasks(outcome<json::value> answer, bool any_step) const;
};

} // namespace reprise::config
