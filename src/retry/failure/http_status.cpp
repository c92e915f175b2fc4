// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/http_status.hpp>

#include "text/time_text.hpp"

namespace reprise {
namespace {

failure_kind kind_of_http_status(unsigned status) noexcept {
    switch (status) {
    case 401:
    case 403:
    case 407:
        return failure_kind::auth;
    case 402:
        return failure_kind::quota;
    case 408:
    case 504:
        return failure_kind::timeout;
    case 429:
        return failure_kind::rate_limit;
    default:
        return status >= 500 || status == 425 ? failure_kind::server_error
                                              : failure_kind::bad_request;
    }
}

} // namespace

std::optional<duration> parse_retry_after(std::string_view value, std::optional<wall_time> now) {
    if (const auto moment = text::parse_http_date(value)) {
        return text::time_until(*moment, now.value_or(std::chrono::system_clock::now()));
    }
    return parse_duration(value);
}

std::optional<failure> http_failure(unsigned status, std::string_view retry_after,
                                    std::optional<wall_time> now) {
    if (status < 400) {
        return std::nullopt;
    }
    failure error(kind_of_http_status(status), failure_code::http_status,
                  "HTTP " + std::to_string(status));
    error.sent = request_sent::yes;
    error.http_status = static_cast<std::uint16_t>(std::min(status, 999U));
    error.permanent = status == 501 || status == 505;
    if (!retry_after.empty() && !error.permanent && treatment_of(error.kind) != treatment::stop) {
        error.retry_after = parse_retry_after(retry_after, now);
    }
    return error;
}

} // namespace reprise
