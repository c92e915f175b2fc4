// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/records.hpp>
#include <reprise/workflow/workflow_file.hpp>

#include <optional>
#include <string>

namespace runner {

enum exit_status : std::uint8_t { all_well = 0, something_failed = 1, bad_usage = 2 };

/// What the user asked for.
struct invocation {
    std::string command; ///< Such as `run` or `dlq list`.
    std::string file;
    std::string job;
    std::string store;
    bool store_is_implied = false; ///< It is the default, or that of `REPRISE_STORE`.
    std::string trace;
    std::string env_file;
    std::string run_mode;
    std::string settle;
    std::string abandon;
    std::string model;
    std::vector<std::string> items;
    std::optional<reprise::duration> lease;
    std::string max_outage; ///< A duration, `off`, or empty.
    std::optional<std::int64_t> limit;
    std::optional<double> max_cost; ///< Infinity for `off`.
    std::vector<std::string> reuse;
    reprise::workflow_settings settings;
    reprise::letter_choice letters;
    /// For `retry`: the command, and its policy's keys with their values as they were typed.
    std::vector<std::string> arguments;
    std::map<std::string, std::string> policy_keys;
    std::string policy_json;
    std::vector<int> retried_statuses;
    /// For `eval`.
    std::string other_job;
    std::vector<std::string> expected;
    std::optional<double> max_wrong; ///< From 0 to 1.
    std::string step;                ///< For `results --as-examples`.
    /// For `rm` and `forget`.
    std::optional<reprise::duration> older_than;
    std::string where;
    bool yes = false;
    bool reads_no_input = false;
    bool is_exact = false;
    bool as_examples = false;
    bool json = false;
    bool detach = false;
    bool continues = false;
    bool reduce_again = false;
    bool skips_reduce = false;
    bool reuse_anyway = false;
    bool keep_finished = false;
    bool verbose = false;
    bool quiet = false;
};

/// Returns an exit status if there is nothing more to do: after help, or a mistake.
std::optional<int> parse_command_line(int count, char** arguments, invocation& asked);

/// The store that was asked for, which knows the steps of every job that a workflow file defined.
inline reprise::job_store store_of(const invocation& asked) {
    return reprise::job_store(asked.store, reprise::outline_of_workflow);
}

/// Quoted for a shell, if it needs to be.
std::string shell_word(const std::string& text);

/// A command for this job and store, ready to paste into a shell, but for a password.
std::string command_for(std::string_view verb, const invocation& asked, const std::string& job);

/// The same for `dlq retry`, with `--keep-finished` where that saves a step.
std::string retry_command_for(const invocation& asked, const std::string& job,
                              const reprise::letter_choice& choice = {});

} // namespace runner
