// SPDX-License-Identifier: BSL-1.0

#include <reprise/trace/memory_sink.hpp>

namespace reprise {

void memory_sink::write(const trace_event& event) {
    const std::lock_guard lock(mutex_);
    events_.push_back(event);
}

std::vector<trace_event> memory_sink::events(std::string_view event_type) const {
    const std::lock_guard lock(mutex_);
    std::vector<trace_event> chosen;
    for (const auto& event : events_) {
        if (event_type.empty() || event.event_type == event_type) {
            chosen.push_back(event);
        }
    }
    return chosen;
}

} // namespace reprise
