// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "batch/batch_job.hpp"

/// Finding out what became of a submission whose id was never stored.
namespace reprise::detail {

/// Carries out what the options say about an unsettled or an abandoned batch.
asio::awaitable<void> settle_as_told(batch_job& job);

/// Looks for the batch, and stores its id. Returns false if the provider has none that it could be.
/// Throws `unsettled_batch_error` if that cannot be told.
asio::awaitable<bool> look_for_batch(batch_job& job, submission& unsettled);

} // namespace reprise::detail
