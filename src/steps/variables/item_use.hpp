// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "steps/variables/variables.hpp"

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace reprise::detail {

/// Whether its value says nothing that a model could work on.
bool is_id_or_constant(const variable& used);

/// Each `{name}`, `{{ name }}` and `$name` as it is written, with its name.
std::vector<std::pair<std::string_view, std::string_view>> lookalikes_in(std::string_view prompt);

/// What a request takes from its item. A model that is sent nothing of it invents an answer.
class item_use {
public:
    /// Adds the variables of a text of the request.
    void add_text(const text_template& text, const step_scope& scope);

    /// Adds those of the path of an attachment; without any, it is attached whatever the item.
    void add_attachment(std::span<const variable> used);

    /// For `step::reason_to_skip`. Empty if the request takes nothing from its item.
    std::function<std::string(const json::value&, const step_context*)> reason_to_skip() const;

    /// Why the request would not hold what its author meant it to.
    std::optional<failure> objection(const step_context& context) const;

private:
    bool is_blank(const json::value& item, const step_context* context) const;
    bool has_attachment(const json::value& item) const;
    const variable* missing_text(const json::value& item) const;

    std::vector<variable> of_item_;
    std::vector<variable> of_steps_;  // Whose outputs depend on the item.
    std::vector<variable> of_shared_; // Whose outputs do not.
    std::vector<variable> of_paths_;
    bool always_attaches_ = false;
    bool has_item_ = false;
};

} // namespace reprise::detail
