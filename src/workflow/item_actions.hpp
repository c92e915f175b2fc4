// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

namespace reprise::detail {

inline std::optional<item_action> item_action_named(std::string_view word) {
    for (const auto& [name, action] :
         {std::pair("dlq", item_action::dead_letter), std::pair("retry", item_action::retry),
          std::pair("skip", item_action::skip), std::pair("stop", item_action::stop)}) {
        if (word == name) {
            return action;
        }
    }
    return std::nullopt;
}

} // namespace reprise::detail
