// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/retry_policy.hpp>

#include <variant>

namespace reprise::detail {

struct produced {
    json::value output;
    std::optional<time_point> began{}; ///< The last attempt, if this run of the task has made one.
    bool is_fallback = false;
};

struct gave_up {
    failure cause;
    std::string error;                     ///< For the result.
    exhaustion action = exhaustion::raise; ///< Or `skip`, or `return_last`.
    json::value last_output{};             ///< Under `return_last`.

    /// Every model's failure `is_blocking`: no fault of the item's, and no use going on.
    bool blocks_job = false;

    std::optional<time_point> began{}; ///< As in `produced`.
    std::string step{};                ///< Its name, once the task has given up on it.
    bool is_final = false;             ///< Then: the item is not run again, whatever its policy.
};

/// The step has not ended, and its task leaves until it is claimed again.
struct interrupted {
    enum class next_place : std::uint8_t { same, back_of_queue, batch };

    next_place goes_to = next_place::same;
    bool gets_fresh_counts = false;
    std::string step{};
    std::string reason{}; ///< If it is set aside for something that is not its own doing.
};

/// How a step, or all the steps of a task, came to an end.
using step_outcome = std::variant<produced, gave_up, interrupted>;

} // namespace reprise::detail
