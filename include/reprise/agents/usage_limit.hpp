// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>

#include <optional>
#include <string>
#include <string_view>

namespace reprise {

/// A rate or usage limit that ended an agent's run, and that waiting clears.
struct usage_limit {
    /// The line that says so, without terminal codes, clipped to about 300 bytes.
    std::string message;

    /// The time until the limit resets, as the output gives it: no jitter, no cap.
    std::optional<duration> reset_in;
};

/// Tells whether a run that printed `output`, on either stream, ended on a limit.
///
/// The events of Claude Code, Codex and Gemini CLI decide first: a good result is not a limit and a
/// failed one is a failure, whatever `exit_status` is. Text counts on failed runs only, and never
/// where it is an event's quotation of the model or a tool. Billing errors, and requests larger
/// than the whole limit, are not limits.
///
/// `local_zone` is as for `parse_reset_time`. Takes linear time, and is thread-safe.
std::optional<usage_limit> detect_usage_limit(std::string_view output, int exit_status,
                                              wall_time now, const std::string& local_zone = {});

/// The time from `now` until the first usable reset that `text` announces, as in `try again in 5
/// minutes`, `resets 7pm (Europe/Berlin)`, `resets Oct 9 at 10am` or `"resets_at": 1781103600`.
///
/// A clock time means its next occurrence, and a moment at most five minutes past gives zero. An
/// older date or an unknown zone gives nothing. A time without a zone is in `local_zone`, an IANA
/// name; empty means the machine's. Throws `std::invalid_argument` if there is no such zone.
std::optional<duration> parse_reset_time(std::string_view text, wall_time now,
                                         const std::string& local_zone = {});

} // namespace reprise
