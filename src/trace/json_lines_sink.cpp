// SPDX-License-Identifier: BSL-1.0

#include <reprise/trace/json_lines_sink.hpp>

#include "trace/event_lines.hpp"

#include <cerrno>
#include <fstream>
#include <system_error>

namespace reprise {

json_lines_sink::json_lines_sink(std::ostream& out)
    : writer_(std::make_unique<detail::event_lines>(out)) {}

json_lines_sink::json_lines_sink(const std::filesystem::path& file)
    : file_(std::make_unique<std::ofstream>(file, std::ios::app | std::ios::binary)) {
    if (!*file_) {
        throw std::system_error(errno, std::generic_category(),
                                "cannot write the trace to " + file.string());
    }
    writer_ = std::make_unique<detail::event_lines>(*file_);
}

json_lines_sink::~json_lines_sink() = default;

void json_lines_sink::write(const trace_event& event) {
    writer_->write(to_json_line(event));
}

bool json_lines_sink::flush() {
    return writer_->flush();
}

} // namespace reprise
