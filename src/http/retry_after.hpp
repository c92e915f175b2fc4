// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/message.hpp"

namespace reprise::http {

/// The reply's Date, else `now`.
wall_time server_time(const headers& all, wall_time now);

/// The wait in `retry-after-ms` or `Retry-After`, which may be a date.
std::optional<duration> retry_after(const headers& all, wall_time now);

} // namespace reprise::http
