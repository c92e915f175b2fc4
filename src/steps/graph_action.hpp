// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/task_graph.hpp>

#include "steps/agent_call.hpp"

namespace reprise::detail {

/// The schema of each step's value, if it has one.
using graph_schemas = std::map<std::string, std::optional<json_schema>>;

/// What is wrong with `value` for a step with this schema.
std::optional<std::string> schema_objection(const std::optional<json_schema>& schema,
                                            const json::value& value);

/// Runs one step of a task graph: its action between its hooks.
class graph_action {
public:
    /// Throws `std::invalid_argument`.
    graph_action(graph_step given, std::shared_ptr<const graph_schemas> schemas,
                 const step_scope& scope);

    /// Both spawn the tasks that they return.
    asio::awaitable<outcome<json::value>> run(step_context& context) const;
    asio::awaitable<outcome<json::value>> run_finally(step_context& context) const;

private:
    asio::awaitable<outcome<json::value>> run_script(const std::string& source, json::value input,
                                                     step_context& context) const;
    asio::awaitable<outcome<std::string>> printed_by(const std::string& source, json::value input,
                                                     step_context& context) const;
    asio::awaitable<outcome<json::value>> run_cleanup(step_context& context) const;
    asio::awaitable<outcome<json::value>> ask_pool(json::value task, step_context& context) const;
    asio::awaitable<outcome<json::value>> run_post(json::value input, outcome<json::value> result,
                                                   bool pre_failed, step_context& context) const;
    std::string pool_prompt(const json::value& task) const;
    outcome<json::value> checked_tasks(outcome<json::value> answer, bool any_step) const;

    graph_step step_;
    std::shared_ptr<const graph_schemas> schemas_;
    std::shared_ptr<const step_runtime> runtime_;
    std::optional<agent_call> agent_;
};

} // namespace reprise::detail
