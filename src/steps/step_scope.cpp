// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/step_scope.hpp>

#include "steps/step_runtime.hpp"

namespace reprise {
namespace {

std::vector<std::string> names_in(std::initializer_list<std::span<const step>> lists) {
    std::vector<std::string> names;
    for (const auto list : lists) {
        std::ranges::transform(list, std::back_inserter(names), &step::name);
    }
    return names;
}

} // namespace

step_surroundings::step_surroundings() = default;

step_scope::step_scope(step_surroundings surroundings)
    : runtime_(std::make_shared<detail::step_runtime>(std::move(surroundings))) {}

step_scope step_scope::for_setup(const job_definition& job) const {
    step_scope next = *this;
    next.earlier_steps = names_in({job.setup});
    next.all_steps = names_in({job.setup, job.steps, job.reduce});
    next.has_item = next.has_results = false;
    return next;
}

step_scope step_scope::for_commands(const job_definition& job) const {
    step_scope next = for_setup(job);
    next.earlier_steps = names_in({job.setup, job.steps});
    return next;
}

step_scope step_scope::for_items(const job_definition& job) const {
    step_scope next = for_commands(job);
    next.has_item = true;
    return next;
}

step_scope step_scope::for_reduce(const job_definition& job) const {
    step_scope next = for_setup(job);
    next.earlier_steps = names_in({job.setup, job.reduce});
    next.has_results = true;
    return next;
}

} // namespace reprise
