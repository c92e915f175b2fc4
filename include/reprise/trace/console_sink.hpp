// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_sink.hpp>

#include <iosfwd>
#include <mutex>
#include <string>

namespace reprise {

/// How much a `console_sink` shows.
enum class console_detail : std::uint8_t {
    recovery,  ///< Failures, waits and their results. A clean step shows nothing.
    everything ///< Every event.
};

/// The line that a `console_sink` shows for `event`, or nothing. It holds no control characters.
std::string to_console_line(const trace_event& event, console_detail level);

/// Writes events as lines for a person, at once. Thread-safe.
class console_sink final : public trace_sink {
public:
    /// Writes everything to standard error.
    console_sink();

    /// Borrows `out`, which must outlive the sink.
    explicit console_sink(std::ostream& out, console_detail level = console_detail::everything);

    void write(const trace_event& event) override;

private:
    std::mutex mutex_;
    std::ostream* out_;
    console_detail level_;
};

} // namespace reprise
