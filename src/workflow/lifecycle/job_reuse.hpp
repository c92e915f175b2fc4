// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_state.hpp"

namespace reprise::detail {

/// Copies the answers of the jobs in `job_options::reuse`, once each. The note `reuses` lists them.
/// Throws `usage_error`.
void offer_answers(const job_state& job, store_backend& store);

} // namespace reprise::detail
