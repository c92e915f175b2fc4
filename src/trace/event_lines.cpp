// SPDX-License-Identifier: BSL-1.0

#include "trace/event_lines.hpp"

#include "text/json_writer.hpp"
#include "text/time_text.hpp"

#include <array>
#include <charconv>

namespace reprise {
namespace detail {
namespace {

/// Gathers the short pieces of a line, since each append to a string is a call.
class line_pieces {
public:
    explicit line_pieces(std::string& out) noexcept : out_(&out) {} // NOLINT(*-member-init)

    line_pieces& operator<<(std::string_view piece) {
        if (piece.size() > held_.size() - size_) {
            whole() += piece;
        } else {
            size_ += piece.copy(held_.data() + size_, piece.size());
        }
        return *this;
    }

    /// The string, with all so far.
    std::string& whole() { return out_->append(held_.data(), std::exchange(size_, 0)); }

private:
    std::string* out_;
    std::size_t size_ = 0;
    std::array<char, 512> held_;
};

void write_value(line_pieces& line, const event_field::value_type& value) {
    if (const auto* number = std::get_if<std::int64_t>(&value)) {
        std::array<char, 20> digits{};
        line << std::string_view(
            digits.data(),
            std::to_chars(digits.data(), digits.data() + digits.size(), *number).ptr);
    } else if (const auto* words = std::get_if<std::string_view>(&value)) {
        text::append_json_string(line.whole(), *words);
    } else if (const auto* span = std::get_if<duration>(&value)) {
        text::append_json(line.whole(), seconds_value(*span));
    } else {
        line << (std::get<bool>(value) ? "true" : "false");
    }
}

void write_start(line_pieces& line, std::string_view timestamp, std::string_view names) {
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

void event_lines::write(std::string_view event_type, wall_time timestamp, std::string_view names,
                        event_fields data) {
    const auto moment = std::chrono::floor<std::chrono::milliseconds>(timestamp);
    write_with([&](std::string& backlog) {
        if (stamp_.empty() || moment != stamped_at_) {
            stamp_ = text::format_timestamp(timestamp);
            stamped_at_ = moment;
        }
        line_pieces line(backlog);
        write_start(line << R"({"event_type":")" << event_type << "\"", stamp_, names);
        line << "{";
        bool is_first = true;
        for (const auto& [key, value] : data) {
            if (value.index() != 0) {
                line << (std::exchange(is_first, false) ? "\"" : ",\"") << key << "\":";
                write_value(line, value);
            }
        }
        (line << "}}").whole();
    });
}

} // namespace detail

std::string to_json_line(const trace_event& event) {
    std::string out;
    out.reserve(256);
    text::append_json_string(out.append(R"({"event_type":)"), event.event_type);
    detail::line_pieces line(out);
    detail::write_start(line, text::format_timestamp(event.timestamp),
                        detail::names_in_line(event.step_name, event.flow_name, event.item_id));
    text::append_json_object(line.whole(), event.data);
    out += '}';
    return out;
}

} // namespace reprise
