// SPDX-License-Identifier: BSL-1.0

#include "trace/event_fields.hpp"

#include "trace/emit.hpp"
#include "trace/event_lines.hpp"

namespace reprise::detail {
namespace {

void add_field(const event_field& field, json::object& data) {
    const auto add = [&]<class Value>(const Value& value) {
        if constexpr (std::is_same_v<Value, duration>) {
            data[field.key] = seconds_value(value);
        } else if constexpr (!std::is_same_v<Value, std::monostate>) {
            data[field.key] = value;
        }
    };
    std::visit(add, field.value);
}

} // namespace

void flat_events::emit(const trace_scope& scope, std::string_view event_type,
                       event_fields data) noexcept {
    if (!scope) {
        return;
    }
    try {
        if (const auto& state = *scope.state_; state.lines != nullptr) {
            state.lines->write(event_type, state.time(), state.names_in_line, data);
            return;
        }
        detail::emit(scope, event_type, [&](json::object& object) {
            for (const event_field& field : data) {
                add_field(field, object);
            }
        });
    } catch (...) { // NOLINT(bugprone-empty-catch): a sink never changes a result.
    }
}

} // namespace reprise::detail
