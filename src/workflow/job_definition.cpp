// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/job_definition.hpp>

#include <reprise/workflow/batch_step.hpp>

#include "batch/policy_limits.hpp"
#include "retry/guards/circuit.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"
#include "workflow/job_plan.hpp"
#include "workflow/task/step_keys.hpp"

#include <set>

namespace reprise {

step::step(std::string its_name, step_action its_action, retry_policy its_policy)
    : name(std::move(its_name)), action(std::move(its_action)), policy(std::move(its_policy)) {}

step::step(std::string its_name, std::vector<step> its_members, phase_options its_phase)
    : name(std::move(its_name)), members(std::move(its_members)), phase(its_phase) {}

job_definition::job_definition(std::string its_name) : name(std::move(its_name)) {}

int error_policy::max_item_runs() const noexcept {
    return detail::item_policy_of(*this).max_runs();
}

namespace detail {
namespace {

void insist_on(bool holds, std::string_view rule) {
    if (!holds) {
        throw usage_error(std::string(rule));
    }
}

void prepare_step(step& one, const std::shared_ptr<clock>& time, bool may_batch) {
    insist_on(!one.name.empty() && (one.action || runs_as_batch(one) || !one.members.empty()),
              "a step needs a name and something to do");
    if (!may_batch) {
        insist_on(!runs_as_batch(one), "only a step of the items can run as a batch: " + one.name);
        one.batch = nullptr;
    }
    insist_on(!runs_as_batch(one) || !settings_of(one.policy).has_deadline_or_hedge(),
              one.name + ": " + no_race_in_batches);
    insist_on(!runs_as_batch(one) ||
                  !(one.repair || one.reprompt_repair || settings_of(one.policy).has_repair),
              one.name + ": " + no_repair_in_batches);
    insist_on(!one.batch || !one.batch->online_after || one.action,
              one.name + ": online_after needs an action to go on with");
    one.policy = one.policy.clock(time);
    std::set<std::string> names;
    for (auto& member : one.members) {
        insist_on(names.insert(member.name).second && member.members.empty(),
                  "the members of a phase need distinct names, and cannot be phases: " + one.name);
        insist_on(member.checks.empty(),
                  "a phase's checks are its own, not its members': " + one.name);
        prepare_step(member, time, false);
    }
    std::set<std::string> keys = names;
    for (auto& check : one.checks) {
        insist_on(keys.insert(check.name).second && check.members.empty() && check.checks.empty(),
                  "the checks of a step need distinct names, and must be plain steps: " + one.name);
        prepare_step(check, time, false);
        check.name = text::concat(one.name, "/", check.name);
    }
    insist_on(one.phase.min_count >= 1 &&
                  std::cmp_less_equal(one.phase.min_count, std::max<std::size_t>(names.size(), 1)),
              "min_count cannot be met in " + one.name);
}

} // namespace

retry_policy item_policy_of(const error_policy& errors) {
    const retry_policy given = errors.item_retry.value_or(
        errors.on_item_failure == item_action::retry ? retry_policy() : retry_policy::once());
    return given
        .max_attempts(std::min(given.max_runs(), 1'000'000) + (errors.choose_action ? 2 : 0))
        .on_exhaustion(exhaustion::skip);
}

job_definition prepared(job_definition job, const std::shared_ptr<clock>& time) {
    insist_on(time != nullptr, "the clock may not be null");
    insist_on(job.max_parallel >= 1, "max_parallel must be at least 1");
    insist_on(job.steps.empty() != job.graph.empty(), "a job needs either steps or a graph");
    insist_on(job.graph.empty() || job.items, "a graph needs its first tasks as items");
    insist_on(!job.workspace || (job.items && job.graph.empty()),
              "only the items of a job with steps can have a workspace");
    insist_on(!job.items_after_setup || (job.items && !job.setup.empty() && !job.items_are_piped),
              "items_after_setup needs a setup, and items that are not piped");
    insist_on(!job.errors.item_retry ||
                  !settings_of(*job.errors.item_retry).has_deadline_or_hedge(),
              "item_retry can have no deadline and no hedge; give them to a step");
    if (job.errors.breaker) {
        job.errors.breaker = checked_options(*job.errors.breaker);
    }
    std::set<std::string> names;
    for (auto* steps : {&job.setup, &job.steps, &job.reduce}) {
        for (auto& one : *steps) {
            insist_on(names.insert(one.name).second, "two steps are named " + one.name);
            prepare_step(one, time, steps == &job.steps);
        }
    }
    for (auto& entry : job.graph) {
        prepare_step(entry.second.work, time, false);
        if (auto& finally = entry.second.finally) {
            prepare_step(*finally, time, false);
        }
    }
    return job;
}

} // namespace detail
} // namespace reprise
