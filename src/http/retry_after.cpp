// SPDX-License-Identifier: BSL-1.0

#include "http/retry_after.hpp"

#include <reprise/retry/http_status.hpp>

#include "text/time_text.hpp"

namespace reprise::http {

wall_time server_time(const headers& all, wall_time now) {
    return text::parse_http_date(find_header(all, "date")).value_or(now);
}

std::optional<duration> retry_after(const headers& all, wall_time now) {
    for (const auto* name : {"retry-after-ms", "x-ms-retry-after-ms"}) {
        if (const auto ms = text::parse_number(text::trim(find_header(all, name))); ms >= 0) {
            return from_seconds(*ms / 1000);
        }
    }
    return parse_retry_after(find_header(all, "retry-after"), server_time(all, now));
}

} // namespace reprise::http
