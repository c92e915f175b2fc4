// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model_client.hpp>
#include <reprise/steps/step_scope.hpp>
#include <reprise/validate/validator.hpp>

#include "config/lint/item_needs.hpp"
#include "config/workflow_source.hpp"
#include "text/ascii.hpp"
#include <map>

namespace reprise::config {

/// What reading a workflow needs at every level.
struct build_context {
    detail::workflow_source* source;
    const node* document;
    const workflow_surroundings* surroundings; ///< Null while only checking: then no key is needed.
    std::optional<model_client> models;
    step_scope scope;
    std::vector<step_plan> plan{};
    std::map<std::string, rate_gate> gates{};
    std::set<std::string> unpriced{};
    item_needs needs{};
    std::function<void(std::string_view)> on_note{}; ///< About the input; may be empty.

    std::set<std::string> unset_variables{}; ///< Keys of `env` whose value is not known yet.

    /// Those that the output of each step is sure to have passed.
    std::map<std::string, validator> output_rules{};

    void add_to_plan(const std::string& name, const retry_policy& policy, int item_runs,
                     bool has_repair) {
        plan.push_back({name, std::int64_t{policy.max_runs()} * item_runs, item_runs,
                        policy.delays(),
                        from_seconds(to_seconds(policy.longest_total_wait()) * item_runs),
                        has_repair ? (std::int64_t{policy.max_runs()} - 1) * item_runs : 0});
    }
};

} // namespace reprise::config
