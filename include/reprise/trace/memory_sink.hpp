// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_sink.hpp>

#include <mutex>
#include <string_view>
#include <vector>

namespace reprise {

/// Keeps every event, for tests and short runs. Thread-safe.
class memory_sink final : public trace_sink {
public:
    void write(const trace_event& event) override;

    /// A copy of the events so far: all, or those of one type.
    std::vector<trace_event> events(std::string_view event_type = {}) const;

private:
    mutable std::mutex mutex_;
    std::vector<trace_event> events_;
};

} // namespace reprise
