// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

#include "http/message.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {

/// The wait that a failed reply asks for, uncapped. Moments count from the reply's Date, else
/// `now`.
std::optional<duration> server_delay(const http::headers& headers, text::json_view error,
                                     std::string_view message, wall_time now);

rate_limit_status read_rate_limits(const http::headers& headers, wall_time now);

} // namespace reprise::detail
