// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_state.hpp"

namespace reprise::detail {

/// Has all that the job has stored follow its steps into a mended definition: outputs, attempts,
/// open batches and idempotency keys. Throws `usage_error` where something would be lost, or paid
/// for twice. It runs on the store's thread.
void follow_changes(const job_state& job, store_backend& store,
                    std::span<const step_change> changes);

/// What a step's idempotency keys are made from, by its name, where that is not the name itself.
json::object read_key_seeds(store_backend& store);

} // namespace reprise::detail
