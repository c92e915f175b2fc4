// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/trace/trace_scope.hpp>
#include <reprise/trace/trace_sink.hpp>

#include <cmath>

namespace reprise::detail {

/// Emits an event whose data `fill(json::object&)` gives. Without a sink, nothing is built.
template <class Fill>
void emit(const trace_scope& scope, std::string_view event_type, const Fill& fill) noexcept {
    if (scope) {
        constexpr std::size_t usual_fields = 6;
        try {
            trace_event event;
            event.event_type = event_type;
            event.data.reserve(usual_fields);
            fill(event.data);
            scope.emit(std::move(event));
        } catch (...) { // NOLINT(bugprone-empty-catch): a trace never changes a result.
        }
    }
}

} // namespace reprise::detail
