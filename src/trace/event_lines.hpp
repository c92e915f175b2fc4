// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_sink.hpp>

#include "text/gathered_text.hpp"
#include "trace/event_fields.hpp"
#include "trace/line_writer.hpp"

namespace reprise::detail {

/// What stands in an event's line between its timestamp and its data.
std::string names_in_line(std::string_view step_name, std::string_view flow_name,
                          std::string_view item_id);

/// Writes events as JSON Lines. Safe on many threads.
class event_lines : public line_writer {
public:
    using line_writer::line_writer;
    using line_writer::write;

    /// The line that `to_json_line` would give. `event_type` needs no escape in JSON.
    void write(std::string_view event_type, wall_time timestamp, std::string_view names,
               event_fields data);

private:
    void write_value(text::gathered_text& line, const event_field::value_type& value);

    // The latest timestamp and duration, and their texts, under the writer's lock.
    std::chrono::sys_time<std::chrono::milliseconds> stamped_at_;
    std::string stamp_;
    duration span_{};
    std::string seconds_ = "0";
};

} // namespace reprise::detail
