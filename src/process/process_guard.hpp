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

    /// The group is in the table for as long as the result is held. Its leader must not be reaped
    /// before that, or the number could go to another.
    std::shared_ptr<void> watch(pid_t group);

private:
    void write_row(std::size_t row, const std::string& text) const noexcept;

    std::mutex mutex_;
    std::vector<char> rows_in_use_;
    descriptor table_;
    descriptor lifeline_;
    std::optional<child_process> shell_; // Last, so that it is killed before the pipe closes.
};

/// `run_process`, with the program's group under `guard`, which may be null.
asio::awaitable<outcome<process_result>> run_guarded(process_options options, process_guard* guard);

} // namespace reprise::detail
