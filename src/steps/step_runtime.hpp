// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model_client.hpp>
#include <reprise/process/run_process.hpp>

#include "agents/shared_tree.hpp"
#include "config/workflow_source.hpp"
#include "llm/secret.hpp"
#include "steps/variables.hpp"

namespace reprise::config {

/// What the steps of one workflow share while they run.
struct step_runtime {
    std::filesystem::path directory;
    std::map<std::string, std::string> variables; ///< The workflow's `env`.
    std::vector<detail::secret> keys;
    std::function<void(std::string_view)> on_output;
    std::vector<std::filesystem::path> own_files;
    detail::shared_tree tree;

    void hide_keys(std::string& text) const;

    /// Runs a program in the job's directory and environment, and hides keys in what it gives.
    /// `context` is null outside a step.
    asio::awaitable<outcome<process_result>>
    run(process_options options, const step_context* context, bool shows_output = true) const;
};

/// What reading a workflow needs at every level.
struct build_context {
    detail::workflow_source* source;
    const node* document;
    const workflow_surroundings* surroundings; ///< Null while only checking: then no key is needed.
    std::optional<model_client> models;
    std::shared_ptr<step_runtime> runtime;
    variable_scope scope;
    std::vector<step_plan> plan;
    std::map<std::string, rate_gate> gates{};

    void add_to_plan(const std::string& name, const retry_policy& policy, int item_runs);
};

/// A shell script whose variables reach it through the environment.
class shell_command {
public:
    shell_command(const node& given, const build_context& build);

    /// Any exit status is a success here.
    asio::awaitable<outcome<process_result>> run(step_context& context, std::string input = {},
                                                 bool shows_output = true) const;

private:
    std::shared_ptr<const step_runtime> runtime_;
    std::string script_;
    std::vector<variable> variables_;
};

/// A command's standard output less its final line breaks, or its failure.
outcome<std::string> command_output(outcome<process_result> ran, bool must_be_whole);

/// Cancels `work` after `limit`, which is then a `timeout` failure.
asio::awaitable<outcome<json::value>> within(std::optional<duration> limit,
                                             asio::awaitable<outcome<json::value>> work);

} // namespace reprise::config
