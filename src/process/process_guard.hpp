// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "process/child_process.hpp"

#include <mutex>

namespace reprise::detail {

/// Ends process groups when this process dies, even by SIGKILL.
///
/// A small shell waits on a pipe that only this process holds. When that closes, it kills the
/// sessions that stand in a table in shared memory. It starts with the first `prepare`. Safe on
/// many threads.
class process_guard {
public:
    /// Call it before starting a program that is to be watched. Throws `std::system_error`.
    void prepare();

    /// `row` is in the table for as long as the result is held. It is the number of a session,
    /// whose leader must not be reaped before that, or `NAME=VALUE` for processes with that
    /// variable.
    std::shared_ptr<void> watch(const std::string& row);

private:
    void write_row(std::size_t number, const std::string& text) const noexcept;

    std::mutex mutex_;
    std::vector<char> rows_in_use_;
    descriptor table_;
    descriptor lifeline_;
    std::optional<child_process> shell_; // Last, so that it is killed before the pipe closes.
};

/// `run_process`, with the program's session under `guard`, which may be null. While it is being
/// started, and has no number yet, it is known by its variable `mark`, if it has that.
asio::awaitable<outcome<process_result>> run_guarded(process_options options, process_guard* guard,
                                                     std::string mark);

} // namespace reprise::detail
