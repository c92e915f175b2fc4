// SPDX-License-Identifier: BSL-1.0

// The input is read as a duration, as a moment, as the value of each header that can hold a hint,
// and as a failed reply: lines of `name:value`, an empty line, and a body.

#include "llm/errors/classify.hpp"
#include "llm/errors/server_delay.hpp"
#include "property.hpp"
#include "text/time_text.hpp"

namespace reprise::fuzz {
namespace {

using namespace std::chrono_literals;

constexpr wall_time now(1'700'000'000s);

void check_range(std::optional<duration> span) {
    check(!span || (*span >= duration::zero() && *span <= longest_duration),
          "a duration is between zero and the longest");
}

void read_times(std::string_view source) {
    if (const auto span = parse_duration(source)) {
        check_range(span);
        const auto again = parse_duration(text::format_duration(*span));
        check(again && std::chrono::abs(*again - *span) <= std::max<duration>(*span / 100, 1ms),
              "a duration is read back as it was written, but for rounding");
    }
    std::string_view rest = source;
    const auto taken = text::take_duration(rest);
    check_range(taken);
    check(taken.has_value() == (rest.size() < source.size()), "only a duration is taken off");
    for (const auto moment : {text::parse_timestamp(source), text::parse_http_date(source)}) {
        if (moment) {
            check_range(text::time_until(*moment, now));
            const auto again = text::parse_timestamp(text::format_timestamp(*moment));
            check(again && std::chrono::abs(*again - *moment) <= 1s,
                  "a moment is read back as it was written");
        }
    }
}

void classify(const http::response& reply) {
    constexpr std::string_view key = "sk-secret";
    const failure error = detail::classify_reply(reply, detail::secret(std::string(key)), now);
    check_range(error.retry_after);
    check(!error.message.empty(), "a failure has a message");
    const auto limits = detail::read_rate_limits(reply.headers, now);
    check_range(limits.empty_for);
    check(limits.remaining_requests.value_or(0) >= 0, "what remains is not negative");
}

http::response as_reply(std::string_view source) {
    constexpr std::array statuses{429, 400, 401, 402, 403, 404, 408, 413, 500, 503, 529, 302};
    http::response reply;
    reply.status = statuses[source.size() % statuses.size()];
    const auto end = std::min(source.find("\n\n"), source.size());
    for (const std::string_view line : text::split(source.substr(0, end), '\n')) {
        if (const auto colon = line.find(':'); colon != std::string_view::npos) {
            reply.headers.emplace_back(line.substr(0, colon), line.substr(colon + 1));
        }
    }
    reply.body = source.substr(end == source.size() ? 0 : end + 2);
    return reply;
}

void read_hints(std::string_view source) {
    read_times(source);
    for (const auto* name : {"retry-after", "retry-after-ms", "x-ratelimit-reset-requests"}) {
        classify({429, {{name, std::string(source)}, {"x-ratelimit-remaining-requests", "0"}}, {}});
    }
    classify(as_reply(source));
}

} // namespace
} // namespace reprise::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    reprise::fuzz::read_hints(reprise::fuzz::as_text(data, size));
    return 0;
}
