// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>
#include <reprise/workflow/job_definition.hpp>

#include <filesystem>

namespace reprise {

namespace detail {
struct access;
struct step_runtime;
} // namespace detail

/// Where the commands and agents of a job run.
class step_surroundings {
public:
    /// The current directory, and the variables of this process.
    step_surroundings();

    std::filesystem::path directory; ///< Empty means the current one.

    /// A workflow's `env`: commands get them, and `${NAME}` stands for them in a prompt too.
    std::map<std::string, std::string> variables;

    /// Where the providers' keys and the database's password are looked up. Those, the secrets
    /// of the steps' models, and the values of variables with names like `GITHUB_TOKEN` are hidden
    /// in whatever a command or an agent prints.
    environment outside = process_environment;

    /// Gets the output of shell steps as it comes, on the job's strand.
    std::function<void(std::string_view)> on_output;

    /// The caller's own files, such as its output. Git recovery leaves them and the store alone,
    /// and no value in a path can name them. They may hold no pattern.
    std::vector<std::filesystem::path> own_files;
};

/// A place in a job: what `${...}` can name there, and the surroundings of all its steps.
///
/// Make one for each job. Its copies share the surroundings, which the steps keep alive. Make the
/// steps on one thread, and all of them before the job runs.
class step_scope {
public:
    /// A scope that sees only `${job_id}` and the variables of `surroundings`.
    explicit step_scope(step_surroundings surroundings = step_surroundings());

    /// A copy for the next step of `job.setup`, which sees those before it.
    step_scope for_setup(const job_definition& job) const;

    /// A copy for the next of `job.steps` in a job without items. It sees the setup too.
    step_scope for_commands(const job_definition& job) const;

    /// The same in a job with items, where it also sees `${item}`.
    step_scope for_items(const job_definition& job) const;

    /// A copy for the next step of `job.reduce`, which sees the setup and `${map...}`.
    step_scope for_reduce(const job_definition& job) const;

    std::vector<std::string> earlier_steps; ///< Those whose outputs can be named.

    /// A command that names one of these where it has no output is refused. A plain name that is
    /// not known at all is left to the shell.
    std::vector<std::string> all_steps;

    std::string last_shell_step; ///< The step that `${shell.output}` stands for, if any.
    bool has_item = false;       ///< Whether there are `${item}`, `${item_id}` and `${item_file}`.
    bool has_results = false;    ///< Whether there are `${map.results}` and the map's counts.

    /// Further names for the outputs of earlier steps, each with its step. They override the
    /// variables of the surroundings. With `has_failure`, one with no step is the failed run's
    /// output.
    std::map<std::string, std::string> captures;

    /// For a repair or a fallback: whether there are `${error.message}`, `${error.kind}`, and the
    /// failed run's `${shell.stderr}`, `${shell.exit_code}` and `${shell.attempt}`. With no
    /// `last_shell_step`, `${shell.output}` is that run's too.
    bool has_failure = false;

    /// For the repair of a check of the work: whether there is `${validation...}`.
    bool has_report = false;

private:
    friend struct detail::access;

    std::shared_ptr<detail::step_runtime> runtime_;
};

} // namespace reprise
