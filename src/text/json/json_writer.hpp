// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include "text/gathered_text.hpp"

#include <string>
#include <string_view>

namespace reprise::text {

/// Appends what `to_json_text` would return.
void append_json(std::string& out, const json::value& value);
void append_json_object(std::string& out, const json::object& object);

/// Text that stands for one part of a value.
struct written_part {
    const json::value* place = nullptr;
    std::string_view text;
};

void append_json_around(std::string& out, const json::value& value, const written_part& part);

/// Appends a quoted string.
void append_json_string(std::string& out, std::string_view text);

/// The same, among other pieces.
void write_json(gathered_text& out, const json::value& value, const written_part& part = {});
void write_json_string(gathered_text& out, std::string_view text);

/// A value as it stands in a prompt or a command: strings bare, all else as JSON.
std::string to_plain_text(const json::value& value);

} // namespace reprise::text
