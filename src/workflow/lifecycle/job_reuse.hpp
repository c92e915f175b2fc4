// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

/// Copies the answers of the jobs in `job_options::reuse`, once each. Throws `usage_error`.
void offer_answers(const job_context& job, store_backend& store);

} // namespace reprise::detail
