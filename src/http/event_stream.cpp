// SPDX-License-Identifier: BSL-1.0

#include "http/event_stream.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <utility>

namespace reprise::http {

void event_stream::feed(std::string_view bytes) {
    while (!bytes.empty()) {
        if (std::exchange(after_carriage_return_, false) && bytes[0] == '\n') {
            bytes.remove_prefix(1);
            continue;
        }
        const auto end = bytes.find_first_of("\r\n");
        line_.append(bytes.substr(0, end));
        if (end == std::string_view::npos) {
            return;
        }
        after_carriage_return_ = bytes[end] == '\r';
        bytes.remove_prefix(end + 1);
        take_line();
    }
}

void event_stream::finish() {
    take_line();
    dispatch();
}

void event_stream::take_line() {
    std::string_view line = line_;
    if (std::exchange(first_line_, false) && line.starts_with(text::byte_order_mark)) {
        line.remove_prefix(text::byte_order_mark.size());
    }
    if (has_lines_) {
        data_.append(line) += '\n';
        dispatch();
    } else if (line.empty()) {
        dispatch();
    } else if (line.starts_with("data:")) {
        data_.append(line.substr(line.starts_with("data: ") ? 6 : 5)) += '\n';
    } else if (line.starts_with("event:")) {
        is_error_ = text::trim(line.substr(6)) == "error";
    } else if (line.starts_with("error:")) {
        is_error_ = false;
        dispatch();
        on_error_(text::trim(line.substr(6)));
    } else if (text::contains("{}[] \t\"", line.substr(0, 1))) {
        // Gemini sends an error in mid-stream as bare JSON, over several lines.
        data_.append(line) += '\n';
    }
    line_.clear();
}

void event_stream::dispatch() {
    const std::string data = std::exchange(data_, {});
    if (std::exchange(is_error_, false)) {
        on_error_(text::trim(data));
    } else if (!text::trim(data).empty()) {
        on_event_(std::string_view(data).substr(0, data.size() - 1));
    }
}

} // namespace reprise::http
