// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_scope.hpp>
#include <reprise/trace/trace_sink.hpp>

#include <cmath>

namespace reprise::detail {

/// Emits an event whose data `fill(json::object&)` gives. Without a sink, nothing is built.
template <class Fill>
void emit(const trace_scope& scope, std::string_view event_type, const Fill& fill) {
    if (scope) {
        trace_event event;
        event.event_type = event_type;
        fill(event.data);
        scope.emit(std::move(event));
    }
}

/// A duration as the `*_s` fields of events and results give it: whole seconds have no point.
inline json::value seconds_value(duration span) {
    const auto whole = std::chrono::duration_cast<std::chrono::seconds>(span);
    return whole == span ? json::value(whole.count()) : json::value(to_seconds(span));
}

} // namespace reprise::detail
