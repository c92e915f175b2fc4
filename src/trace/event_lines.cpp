// SPDX-License-Identifier: BSL-1.0

#include "trace/event_lines.hpp"

#include "text/json_writer.hpp"
#include "text/time_text.hpp"

namespace reprise {
namespace detail {
namespace {

void write_start(text::gathered_text& line, std::string_view timestamp, std::string_view names) {
    line << R"(,"timestamp":")" << timestamp << "\"" << names << R"(,"data":)";
}

} // namespace

std::string names_in_line(std::string_view step_name, std::string_view flow_name,
                          std::string_view item_id) {
    std::string names;
    text::append_json_string(names.append(R"(,"step_name":)"), step_name);
    if (!flow_name.empty()) {
        text::append_json_string(names.append(R"(,"flow_name":)"), flow_name);
    }
    if (!item_id.empty()) {
        text::append_json_string(names.append(R"(,"item_id":)"), item_id);
    }
    return names;
}

void event_lines::write_value(text::gathered_text& line, const event_field::value_type& value) {
    if (const auto* number = std::get_if<std::int64_t>(&value)) {
        text::write_json(line, *number);
    } else if (const auto* words = std::get_if<std::string_view>(&value)) {
        text::write_json_string(line, *words);
    } else if (const auto* span = std::get_if<duration>(&value)) {
        if (*span != span_) {
            seconds_ = to_json_text(seconds_value(*span));
            span_ = *span;
        }
        line << seconds_;
    } else {
        line << (std::get<bool>(value) ? "true" : "false");
    }
}

void event_lines::write(std::string_view event_type, wall_time timestamp, std::string_view names,
                        event_fields data) {
    const auto moment = std::chrono::floor<std::chrono::milliseconds>(timestamp);
    write_with([&](std::string& backlog) {
        if (stamp_.empty() || moment != stamped_at_) {
            stamp_ = text::format_timestamp(timestamp);
            stamped_at_ = moment;
        }
        text::gathered_text line(backlog);
        write_start(line << R"({"event_type":")" << event_type << "\"", stamp_, names);
        line << "{";
        bool is_first = true;
        for (const auto& [key, value] : data) {
            if (value.index() != 0) {
                line << (std::exchange(is_first, false) ? "\"" : ",\"") << key << "\":";
                write_value(line, value);
            }
        }
        (line << "}}").flush();
    });
}

} // namespace detail

std::string to_json_line(const trace_event& event) {
    std::string out;
    out.reserve(256);
    text::append_json_string(out.append(R"({"event_type":)"), event.event_type);
    text::gathered_text line(out);
    detail::write_start(line, text::format_timestamp(event.timestamp),
                        detail::names_in_line(event.step_name, event.flow_name, event.item_id));
    text::append_json_object(line.flush(), event.data);
    out += '}';
    return out;
}

} // namespace reprise
