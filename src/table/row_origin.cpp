// SPDX-License-Identifier: BSL-1.0

#include <reprise/usage_error.hpp>

#include "table/field_names.hpp"
#include "table/row_readers.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {

std::string row_origin::place(int line) const {
    return text::concat(name, line > 0 ? ":" + std::to_string(line) : "", ": ");
}

bool row_origin::may_read(std::string_view field) const {
    return fields.empty() || std::ranges::count(fields, "*") > 0 || is_named_by(fields, field);
}

void row_origin::begin_row(int line, bool has_columns) const {
    if (row_place* current = options_->place.get()) {
        current->file = name;
        current->line = line;
        current->has_columns = has_columns;
    }
}

void row_origin::fail(int line, std::string_view cause) const {
    throw usage_error(text::concat(place(line), cause));
}

void row_origin::note(int line, std::string_view decision) const {
    if (options_->on_note) {
        options_->on_note(text::concat(place(line), decision));
    }
}

void row_origin::warn(int line, std::string_view warning) const {
    if (options_->on_note) {
        options_->on_note(text::concat("warning: ", place(line), warning));
    }
}

} // namespace reprise::detail
