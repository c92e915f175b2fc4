// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

/// Has all that the job has stored follow its steps into a changed definition: outputs, attempts,
/// open batches and idempotency keys. Throws `usage_error` where something would be lost, or paid
/// for twice. It runs on the store's thread.
void follow_changes(job_context& job, store_backend& store, const job_outline& before,
                    std::span<const step_change> changes);

} // namespace reprise::detail
