// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "workflow/job_context.hpp"

namespace reprise::detail {

/// Copies the answers of the jobs in `job_options::reuse`, once each. Throws `usage_error`.
void offer_answers(job_context& job, store_backend& store);

/// The stored outline of the job that is open. For a job of an earlier release, this also gives its
/// answers the digests of their schemas: by its source, or else by `otherwise`, which may be null.
job_outline outline_with_answers(store_backend& store, const job_record& job,
                                 const job_outline* otherwise);

} // namespace reprise::detail
