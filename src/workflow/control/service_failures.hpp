// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_records.hpp"
#include "workflow/control/service_health.hpp"

/// What a failure says about the service behind its step. Plain code.
namespace reprise::detail {

/// Nothing if no trouble with the service would explain it.
std::optional<service_failure> as_service_failure(const task_record& task, const step& failed_in,
                                                  const failure& cause, time_point now,
                                                  const service_health& health);

/// Whether the failure shows that the service is at work.
bool shows_an_answer(const failure& cause) noexcept;

} // namespace reprise::detail
