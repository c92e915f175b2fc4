// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "command_line.hpp"

#include <reprise/steps/written_files.hpp>

/// Which files the runner may write to.
namespace runner {

/// Throws `reprise::usage_error` if `written` is a file that the command or the job reads.
/// `workflow` may be null.
void refuse_to_overwrite(const std::string& written, const invocation& asked,
                         const reprise::workflow_file* workflow);

/// The same for a job in the store.
void refuse_to_overwrite(const std::string& written, const invocation& asked);

/// A line that says why `place` was taken for `wanted`; empty if they are the same.
std::string why_beside(const std::string& wanted, const std::string& place);

/// As `written_files::record`. If the store cannot be written, a later run only writes beside the
/// file, so that is no failure.
void record_if_possible(const reprise::written_files& written, const std::string& file);

} // namespace runner
