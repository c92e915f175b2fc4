// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>
#include <reprise/json_text.hpp>

#include <cstdint>
#include <string>

namespace reprise {

/// Something that happened in a step. doc/reference/events.md lists the types and their data.
struct trace_event {
    std::string event_type; ///< Such as `retry_attempt`.
    wall_time timestamp;    ///< On the clock of the step's policy.
    std::string step_name;  ///< That of the `trace_scope`.
    std::string flow_name;  ///< Empty outside a flow.
    std::string item_id;    ///< Empty outside an item.
    json::object data;      ///< Its fields depend on the type.

    /// Equal in the events of one run of a step, and different for runs that overlap in time.
    std::uintptr_t run_id = 0;

    /// Empty unless the sink `wants_content`: `system` and `prompt` for a `model_call`, and `text`
    /// for a `model_response`. It is not part of the event's JSON line.
    json::object content{};
};

/// The event as one line of JSON, without the line break.
std::string to_json_line(const trace_event& event);

/// Receives events.
///
/// `write` runs on the executor of the step, from several threads at once if steps run on several,
/// so it should be quick. What it throws is dropped and changes no result.
class trace_sink {
public:
    virtual ~trace_sink() = default;

    /// Takes one event, which is valid only during the call.
    virtual void write(const trace_event& event) = 0;

    /// Whether events are to carry prompts and answers.
    virtual bool wants_content() const noexcept { return false; }
};

} // namespace reprise
