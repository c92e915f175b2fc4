// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include "config/document/node.hpp"

namespace reprise::config {

/// What a step of a file is, so that it can be found again in a changed file.
struct step_outline {
    std::string list; ///< `setup`, `step`, `reduce` or `graph`.
    std::string name;
    bool is_named = false;

    /// In these, the names of other steps are blanked out.
    std::string work;     ///< Its kind, and its command or its prompts.
    std::string settings; ///< All else that bears on its output, such as the model.
    std::string rules;    ///< What judges its output.

    std::vector<std::string> reads; ///< The names that were blanked, in order.

    std::string prompt{}; ///< What a model or an agent is asked, with the values of `env` in it.

    bool operator==(const step_outline&) const = default;
};

/// Finds each old step among the new: by its name if it was given one, else by its work, else as
/// the one that stands in its place. Every step of either list has an entry.
std::vector<step_change> changes_between(std::span<const step_outline> before,
                                         std::span<const step_outline> after);

} // namespace reprise::config
