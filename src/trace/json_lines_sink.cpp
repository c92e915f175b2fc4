// SPDX-License-Identifier: BSL-1.0

#include <reprise/trace/json_lines_sink.hpp>

#include "text/json/json_writer.hpp"
#include "text/time_text.hpp"
#include "trace/line_writer.hpp"

#include <cerrno>
#include <fstream>
#include <system_error>

namespace reprise {

std::string to_json_line(const trace_event& event) {
    std::string out;
    out.reserve(256);
    text::gathered_text line(out);
    text::write_json_string(line << R"({"event_type":)", event.event_type);
    line << R"(,"timestamp":")" << text::format_timestamp(event.timestamp);
    text::write_json_string(line << R"(","step_name":)", event.step_name);
    if (!event.flow_name.empty()) {
        text::write_json_string(line << R"(,"flow_name":)", event.flow_name);
    }
    if (!event.item_id.empty()) {
        text::write_json_string(line << R"(,"item_id":)", event.item_id);
    }
    text::append_json_object((line << R"(,"data":)").flush(), event.data);
    out += '}';
    return out;
}

json_lines_sink::json_lines_sink(std::ostream& out)
    : writer_(std::make_unique<detail::line_writer>(out)) {}

json_lines_sink::json_lines_sink(const std::filesystem::path& file)
    : file_(std::make_unique<std::ofstream>(file, std::ios::app | std::ios::binary)) {
    if (!*file_) {
        throw std::system_error(errno, std::generic_category(),
                                "cannot write the trace to " + file.string());
    }
    writer_ = std::make_unique<detail::line_writer>(*file_);
}

json_lines_sink::~json_lines_sink() = default;

void json_lines_sink::write(const trace_event& event) {
    writer_->write(to_json_line(event));
}

bool json_lines_sink::flush() {
    return writer_->flush();
}

} // namespace reprise
