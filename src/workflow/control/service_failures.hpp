// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/step.hpp>

#include "store/store_records.hpp"
#include "workflow/control/outage_watch.hpp"

/// Which failures of a step its service may be to blame for. Plain code.
namespace reprise::detail {

/// Nothing if the failure is surely the item's own. `last_served` is as in `job_outage`.
std::optional<service_failure> as_service_failure(const task_record& task, const step& failed_in,
                                                  const failure& cause, time_point now,
                                                  time_point last_served);

/// Whether the failure shows that the service is at work.
bool shows_an_answer(const failure& cause) noexcept;

/// Whether it is a dead letter that is being retried, and that has failed at this step as in an
/// outage before. It can lose nothing by failing again, and says nothing of the service.
bool has_failed_so_for_good(const task_record& task, const step& failed_in);

} // namespace reprise::detail
