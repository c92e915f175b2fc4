// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/workflow_file.hpp>

#include "steps/variables/variables.hpp"

namespace reprise::config {

/// What a workflow's steps expect of its items.
struct item_needs {
    struct field_use {
        detail::variable used;
        std::string place;
        bool is_fatal = false; ///< An item that lacks it is sure to fail.
    };

    /// Such as `{{text}}`, in a prompt that has no variable but an id or a constant. It is a
    /// mistake if it names a field.
    struct lookalike {
        std::string written;
        std::string field;
        std::string place;
    };

    struct prompt {
        std::string step;
        detail::text_template system;
        detail::text_template text;
    };

    std::vector<field_use> fields;
    std::vector<lookalike> lookalikes;
    std::vector<prompt> prompts;
    bool reads_whole_item = false;
    std::vector<decltype(step::reason_to_skip)> reasons_to_skip;

    /// For `input_options::fields`.
    std::vector<std::string> paths() const;
};

/// Why `written` is no variable, and what to write.
std::string lookalike_complaint(std::string_view written, std::string_view field);

/// Gives what `items` does. Once all are read, it throws `usage_error` if none can meet the needs,
/// and tells `on_note`, which may be empty, if only some can.
void read_checked(const item_source& items, const item_needs& needs,
                  const std::function<void(std::string_view)>& on_note,
                  const std::function<bool(json::value)>& add);

} // namespace reprise::config
