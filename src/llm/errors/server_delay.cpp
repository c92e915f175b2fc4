// SPDX-License-Identifier: BSL-1.0

#include "llm/errors/server_delay.hpp"

#include "http/retry_after.hpp"
#include "text/time_text.hpp"

namespace reprise::detail {
namespace {

/// A reset is a duration, an RFC 3339 moment, or a time since 1970 in seconds or milliseconds.
std::optional<duration> read_reset(std::string_view value, wall_time now) {
    constexpr double year_2001 = 1e9;
    if (const auto number = text::parse_number(text::trim(value)); number >= year_2001) {
        return text::time_until(
            text::from_epoch_seconds(*number >= year_2001 * 1000 ? *number / 1000 : *number), now);
    }
    if (const auto moment = text::parse_timestamp(value)) {
        return text::time_until(*moment, now);
    }
    return parse_duration(value);
}

std::optional<duration> from_message(std::string_view message) {
    const std::string lowered = text::lower(message);
    for (const std::string_view lead :
         {"try again in ", "retry in ", "retry after ", "try again after "}) {
        if (const auto at = lowered.find(lead); at != std::string::npos) {
            auto rest = std::string_view(lowered).substr(at + lead.size());
            if (const auto span = text::take_duration(rest)) {
                return span;
            }
        }
    }
    return std::nullopt;
}

} // namespace

rate_limit_status read_rate_limits(const http::headers& headers, wall_time now) {
    rate_limit_status status;
    for (const auto& [written, value] : headers) {
        if (!written.ends_with("emaining") && !text::contains(written, "emaining-")) {
            continue;
        }
        const std::string name = text::lower(written);
        const auto remaining = text::parse_number(text::trim(value));
        if (!text::contains(name, "ratelimit") || !(remaining >= 0)) {
            continue;
        }
        if (!text::contains(name, "token")) {
            status.remaining_requests = static_cast<std::int64_t>(std::min(*remaining, 1e12));
        }
        // A reset is the time of a full refill, so it overstates the wait of any bucket but an
        // empty one.
        if (*remaining < 1) {
            const auto reset =
                http::find_header(headers, text::replace_all(name, "remaining", "reset"));
            status.empty_for =
                std::max(status.empty_for, read_reset(reset, http::server_time(headers, now)));
        }
    }
    return status;
}

std::optional<duration> server_delay(const http::headers& headers, text::json_view error,
                                     std::string_view message, wall_time now) {
    if (const auto hint = http::retry_after(headers, now)) {
        return hint;
    }
    for (const text::json_view detail : error["details"].elements()) {
        if (const auto delay = parse_duration(detail["retryDelay"].string())) {
            return delay;
        }
    }
    if (const auto hint = from_message(message)) {
        return hint;
    }
    // OpenRouter passes the headers of its upstream on inside the error.
    http::headers all = headers;
    for (const auto& header : error["metadata"]["headers"].members()) {
        const text::json_view value(header.value());
        all.emplace_back(header.key(), value.is_string() ? std::string(value.string())
                                                         : to_json_text(header.value()));
    }
    if (const auto hint = read_rate_limits(all, now).empty_for) {
        return hint;
    }
    const bool has_count = !http::find_header(all, "x-ratelimit-remaining").empty();
    return has_count ? std::nullopt
                     : read_reset(http::find_header(all, "x-ratelimit-reset"),
                                  http::server_time(headers, now));
}

} // namespace reprise::detail
