// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/process/run_process.hpp>

#include "text/descriptor.hpp"

#include <sys/types.h>

namespace reprise::detail {

/// A started program, the leader of a new session. It is killed and reaped with the object.
class child_process {
public:
    /// Throws `std::system_error`.
    explicit child_process(const process_options& options);
    ~child_process();

    descriptor output; ///< Does not block.
    descriptor errors;
    descriptor exit_notice; ///< Readable once it has exited; empty before Linux 5.3.

    bool has_exited() const noexcept;

    /// The leader is reaped last, so the group's number cannot have gone to another.
    void signal_group(int number) const noexcept;

    /// Fills in the exit status. It must have exited.
    void read_status(process_result& result) const noexcept;

private:
    pid_t pid_ = 0;
};

} // namespace reprise::detail
