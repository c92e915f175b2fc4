// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model.hpp>
#include <reprise/process/run_process.hpp>
#include <reprise/steps/step_scope.hpp>

#include "agents/work/shared_tree.hpp"
#include "async/turns.hpp"
#include "process/process_guard.hpp"
#include "steps/variables/variables.hpp"
#include "text/access.hpp"
#include "text/secret.hpp"

#include <set>

namespace reprise::detail {

inline constexpr const char* key_variable = "REPRISE_IDEMPOTENCY_KEY";

/// What the steps of one job share.
struct step_runtime {
    explicit step_runtime(step_surroundings given);

    step_surroundings surroundings;
    secret keys;
    shared_tree tree;

    /// The fields that variables name in each step's output, as `a.b`. It is whole once all the
    /// steps have been made.
    std::map<std::string, std::vector<std::string>> fields_read;

    /// What the steps have named as they were made, for whoever makes them to look over and clear.
    std::vector<variable> variables_used;
    std::vector<std::string> names_left_to_shell;
    int commits_required = 0; ///< By so many of the actions that have been made.

    /// The steps that are known to give every item the same output, as those of setup do.
    std::set<std::string> shared_outputs;

    bool is_same_for_all(const variable& used) const {
        return used.from == variable::origin::constant || used.from == variable::origin::job_id ||
               (used.from == variable::origin::step && shared_outputs.contains(used.subject));
    }

    /// The workflow, its schemas and its input.
    std::vector<std::filesystem::path> files_read;
    std::filesystem::path input; ///< A file, a folder or a pattern; may be empty.
    /// The store's files, and `step_surroundings::own_files`.
    std::vector<std::filesystem::path> files_written(const step_context& context) const;

    /// The item's own, or else the job's. `context` is null outside a step.
    std::filesystem::path directory_for(const step_context* context) const;

    void add_secrets_of(const model& asked);

    /// Runs a program in the job's directory and environment, and hides keys in what it gives.
    /// If its standard output had any, the task notes that. `context` is null outside a step.
    asio::awaitable<outcome<process_result>>
    run(process_options options, const step_context* context, bool shows_output = true) const;

    /// Deals with what a killed runner has left: puts back the files that it had set aside, and
    /// ends the processes of this step. False if one will not end. `run` calls it too.
    asio::awaitable<bool> clear_the_way(const step_context& context) const;

private:
    /// Hides keys also where colour codes split them. Returns whether there were any.
    bool hide_in_output(std::string& output) const;
    std::string name_of_secret_in(const std::string& output) const;
    asio::awaitable<void> look_for_leftovers(trace_scope trace) const;

    mutable process_guard guard_;
    mutable std::set<std::string> keys_left_running_;
    mutable bool has_looked_ = false;
    mutable turns looking_;
};

/// Whether what is being made under this name is the step itself, and no handler or checker of it.
bool is_own_step(const step_scope& scope, std::string_view name);

/// Says how `command_output` changes the output of a command that succeeded; empty if it does not.
std::string alteration_of(const outcome<process_result>& ran);

/// The failure of whatever would use `source`, which was altered so.
failure output_was_altered(std::string_view source, std::string_view alteration);

/// The failure of whatever would use `source`, from which `what` was taken.
failure secret_was_taken(std::string_view source, std::string_view what);

/// Leaves what `${shell.output}` and its like stand for in a repair.
void leave_evidence(const outcome<process_result>& ran, step_context& context);

/// A command's standard output less its final line breaks, or its failure.
outcome<std::string> command_output(outcome<process_result> ran, bool must_be_whole);

} // namespace reprise::detail
