// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/process/run_process.hpp>

#include "text/system/descriptor.hpp"

#include <sys/types.h>

#include <array>

namespace reprise::detail {

/// A started program, the leader of a new session. It is killed and reaped with the object.
class child_process {
public:
    /// Throws `std::system_error`.
    explicit child_process(const process_options& options);

    /// With these as its standard streams, and so with none of the descriptors below.
    child_process(const process_options& options, const std::array<int, 3>& streams);
    ~child_process();

    descriptor output; ///< Does not block.
    descriptor errors;
    descriptor exit_notice; ///< Readable once it has exited; empty before Linux 5.3.

    pid_t group() const noexcept { return pid_; }
    bool has_exited() const noexcept;

    /// The leader is reaped last, so the group's number cannot have gone to another.
    void signal_group(int number) const noexcept;

    /// Fills in the exit status. It must have exited.
    void read_status(process_result& result) const noexcept;

private:
    void start(const process_options& options, const std::array<int, 3>& streams);

    pid_t pid_ = 0;
};

} // namespace reprise::detail
