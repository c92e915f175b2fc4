// SPDX-License-Identifier: BSL-1.0

#include <reprise/trace/fan_out_sink.hpp>

#include <algorithm>
#include <stdexcept>

namespace reprise {

fan_out_sink::fan_out_sink(std::vector<std::shared_ptr<trace_sink>> sinks)
    : sinks_(std::move(sinks)) {
    if (std::ranges::any_of(sinks_, [](const auto& sink) { return !sink; })) {
        throw std::invalid_argument("fan_out_sink: a sink is null");
    }
}

bool fan_out_sink::wants_content() const noexcept {
    return std::ranges::any_of(sinks_, &trace_sink::wants_content);
}

void fan_out_sink::write(const trace_event& event) {
    for (const auto& sink : sinks_) {
        try {
            sink->write(event);
        } catch (...) { // NOLINT(bugprone-empty-catch): the other sinks still get the event.
        }
    }
}

} // namespace reprise
