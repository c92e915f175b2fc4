// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

namespace reprise {

/// The wait that a `Retry-After` header asks for, as seconds or as a date; empty if it is neither.
/// A date is counted from `now`, for which the reply's own `Date` is best; by default, from the
/// system's time.
std::optional<duration> parse_retry_after(std::string_view value,
                                          std::optional<wall_time> now = {});

/// The failure that an HTTP status stands for; empty below 400.
///
/// 429 is `rate_limit`; 408 and 504 are `timeout`; 425 and the rest from 500 are `server_error`,
/// permanent for 501 and 505; 401, 403 and 407 are `auth`; 402 is `quota`; all else is
/// `bad_request`. One that can be retried has `retry_after` as the server's delay.
std::optional<failure> http_failure(unsigned status, std::string_view retry_after = {},
                                    std::optional<wall_time> now = {});

} // namespace reprise
