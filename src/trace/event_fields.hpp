// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_scope.hpp>

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>
#include <variant>

namespace reprise::detail {

/// One member of an event's data. Its key needs no escape in JSON, and a duration is in seconds.
struct event_field {
    /// The first leaves the member out.
    using value_type = std::variant<std::monostate, bool, std::int64_t, duration, std::string_view>;

    std::string_view key;
    value_type value;
};

using event_fields = std::initializer_list<event_field>;

/// `value` if `is_present`.
template <class Value>
event_field::value_type only_if(bool is_present, Value value) {
    return is_present ? event_field::value_type(value) : event_field::value_type();
}

/// Emits the events that every call has. Where the sink is a `json_lines_sink`, they go straight
/// into their lines, and no `trace_event` is made.
struct flat_events {
    static void emit(const trace_scope& scope, std::string_view event_type,
                     event_fields data) noexcept;

    /// Whether the sink is such a one, which has no use for a `run_id`, and the scope reads the
    /// system's clock.
    static bool needs_no_run(const trace_scope& scope) noexcept {
        return scope.state_->lines != nullptr && !scope.state_->now;
    }
};

} // namespace reprise::detail
