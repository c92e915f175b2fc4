// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>
#include <reprise/retry/outcome.hpp>

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace reprise {

/// A program to run.
class process_options {
public:
    /// The first argument is looked for in `PATH`, unless it holds a slash.
    explicit process_options(std::vector<std::string> its_arguments);

    /// Runs `script` under `/bin/sh -c`.
    static process_options shell(std::string script);

    std::vector<std::string> arguments;           ///< The program first.
    std::map<std::string, std::string> variables; ///< Added to those of this process.
    std::filesystem::path directory;              ///< Empty means the current one.
    std::string input;                            ///< All of its standard input.

    /// It is ended after this long without output.
    std::optional<duration> stall_timeout;

    /// Bytes of standard output that are kept: the first, or with `keep_end` the last. The rest is
    /// read and dropped.
    std::size_t max_output = std::size_t{16} << 20U;

    /// See `max_output`.
    bool keep_end = false;

    /// Whether its standard error is kept too, up to as many bytes.
    bool keep_errors = false;
    /// Whether what it started in the background may outlive a successful exit.
    bool may_leave_processes = true;

    /// Gets both outputs as they come, in whole lines where it can, up to `max_output` bytes.
    std::function<void(std::string_view)> on_output;

    /// Variables of this process that it does not inherit.
    std::vector<std::string> unset;

    /// An open file that is its standard input in place of `input`. The caller keeps it, and shares
    /// its position with the program.
    std::optional<int> input_descriptor;
};

/// How a program ended.
struct process_result {
    int exit_status = 0;     ///< 128 plus the number of a signal that ended it.
    int signal = 0;          ///< The one that ended it, or zero.
    bool stalled = false;    ///< It was ended for its silence.
    bool output_cut = false; ///< There was more than `max_output`.
    std::string output;      ///< Standard output.
    std::string last_output; ///< The last 64 KiB of both outputs together.
    std::string errors{};    ///< Standard error, with `keep_errors`.

    /// Whether it exited with 0 by itself.
    bool success() const noexcept { return exit_status == 0 && !stalled; }

    /// The exit status and the end of the output, with the kind that the output shows: `network`,
    /// `timeout`, `rate_limit` or `server_error` in the usual tools' words, else `command`.
    /// The values of this process's variables with names like `GITHUB_TOKEN` are hidden in it.
    failure to_failure() const;
};

/// Runs a program in a process group of its own, with no terminal. Linux only.
///
/// - Ownership: the awaitable holds `options`.
/// - Executor: it runs, and calls `on_output`, on the caller's.
/// - Errors: it fails, by value, only if the program cannot be started.
/// - Cancellation: like a stall, it sends the group SIGTERM, then SIGKILL as soon as the program
///   has gone or a second has passed. Then it leaves as `operation_aborted`.
asio::awaitable<outcome<process_result>> run_process(process_options options);

} // namespace reprise
