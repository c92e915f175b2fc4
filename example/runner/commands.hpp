// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "command_line.hpp"

/// Each returns the exit status, and throws `reprise::usage_error` for a mistake of the user's.
namespace runner {

int check_command(const invocation& asked);

int demo_command(const invocation& asked);
int init_command(const invocation& asked);

/// `run`, `resume`, `worker`, `dlq retry` and `batch retrieve`.
int run_command(const invocation& asked);

int amend_command(const invocation& asked);
int eval_command(const invocation& asked);
int results_command(const invocation& asked);

/// `results --as-examples`.
int examples_command(const invocation& asked);

int status_command(const invocation& asked);

/// The `dlq` commands other than `retry`.
int dlq_command(const invocation& asked);

/// `batch status` and `batch cancel`.
int batch_command(const invocation& asked);

/// `rm` and `forget`.
int remove_command(const invocation& asked);
int forget_command(const invocation& asked);

int report_command(const invocation& asked);
int retry_command(const invocation& asked);

/// The counts, the causes, the tokens and the next command to type.
std::string summary_of(const reprise::job_status& status, const invocation& asked);

} // namespace runner
