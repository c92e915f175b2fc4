// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/rate_gate.hpp>
#include <reprise/workflow/step.hpp>

#include <map>
#include <set>

namespace reprise {

/// Gives a job's items, one call of `add` for each; it stops early if `add` returns false.
/// It runs once, after setup and off the executor. If it throws, no item is kept.
using item_source = std::function<void(const std::function<bool(json::value)>& add)>;

/// What happens to an item whose step raised. Its status is `failed` in each case.
enum class item_action : std::uint8_t {
    dead_letter,
    retry, ///< Run it whole, three times or as `item_retry` says, and then keep a dead letter.
    skip,  ///< Go on, and keep no dead letter.
    stop,  ///< Keep a dead letter, and stop the job.
};

/// What a failed item means for its job.
struct error_policy {
    /// For every failed item, unless `choose_action` is set.
    item_action on_item_failure = item_action::dead_letter;

    /// If set, it chooses the action for each failure. It may ask for two more runs at most.
    std::function<asio::awaitable<item_action>(const dead_letter&)> choose_action;

    /// Runs a failed item again from its first step, with fresh counts, before the action applies.
    std::optional<retry_policy> item_retry;

    bool continue_on_failure = true; ///< False stops the job at its first failed item.

    /// The job stops at this many failures, or when ten or more items have ended and a larger share
    /// than this has failed. Both count again when a job that they stopped is resumed.
    std::optional<std::int64_t> max_failures;

    /// From 0 to 1; see `max_failures`.
    std::optional<double> failure_threshold;

    /// Failures go to `job_options::on_failures` in groups of this size; zero leaves them to the
    /// job's final status.
    std::size_t report_every = 0;

    /// While it is open, no item is started.
    std::optional<circuit_breaker_options> breaker;

    /// While a step's service fails for every item, the job holds its queue and probes. After this
    /// long it stops, with the items pending. If empty, such failures end items like any other.
    std::optional<duration> max_outage = std::chrono::hours(6);

    /// A job of over 50 items stops if its first ten all fail, or are exhausted, in the same way.
    /// Once any item has ended, a later run continues anyway.
    bool stops_if_first_fail = false;

    /// The most times that one item can be run.
    int max_item_runs() const noexcept;
};

/// One kind of task in a task graph. A task's item is `{"kind", "value"}`.
struct task_kind {
    /// After a failure that is retried, the task goes to the back of the queue.
    step work;

    /// Says what is wrong with a task's value, which skips the task. May be empty.
    std::function<std::optional<std::string>(const json::value&)> objection;

    /// Runs once, after a completed task and all its descendants.
    std::optional<step> finally;
};

/// What happened to one step in a changed definition.
struct step_change {
    std::string was; ///< Its name before; empty for a new step.
    std::string is;  ///< Its name now; empty for a step that is gone.

    /// It may give another output, so a retry that keeps finished steps runs it again.
    bool differs = false;

    /// What it has stored is another step's output, so it runs again for every unfinished item.
    bool is_replaced = false;

    /// Its output is judged by other rules. Stored outputs go to `step::judge`, and no earlier
    /// feedback is passed on.
    bool has_new_rules = false;

    bool is_read = false; ///< A later step uses its output.

    /// It asks a model something else, so it runs again for every unfinished item, with the steps
    /// that read it. Items that have ended are counted in `job_status::outdated`.
    bool has_new_prompt = false;
};

/// A place of its own for each item to work in; see <reprise/steps/worktrees.hpp>.
class item_workspace;

/// What a job does: `setup` once, `steps` for each item, and `reduce` once.
///
/// With no `items`, `steps` run once. With `graph`, the items are its first tasks.
class job_definition {
public:
    /// A job with no steps yet.
    explicit job_definition(std::string its_name = "job");

    std::string name;                       ///< The `flow_name` of its events.
    std::vector<step> setup;                ///< Run in turn, before the items are read.
    item_source items;                      ///< May be empty.
    std::vector<step> steps;                ///< Run in turn for each item.
    std::vector<step> reduce;               ///< Run in turn, after the last item has ended.
    std::map<std::string, task_kind> graph; ///< By the tasks' `kind`, in place of `steps`.

    /// Limits the steps of setup together, in each run of the job.
    std::optional<duration> setup_timeout;

    /// If set, it is given the outputs of setup by name, and its source takes the place of `items`.
    std::function<item_source(const json::object&)> items_after_setup;

    /// If set, the steps of each item work apart, and their work is merged when they have passed.
    std::shared_ptr<item_workspace> workspace;

    /// The field that holds each item's id. Items that lack or repeat one are then refused. If it
    /// is empty, the ids are the fields `id` where all differ, and otherwise the positions.
    std::string id_field;

    /// Whether `items` cannot be read a second time. They are then read and stored before setup.
    bool items_are_piped = false;

    int max_parallel = 10;                 ///< For each worker.
    std::optional<std::int64_t> max_items; ///< Later items are left out.
    error_policy errors;                   ///< What a failed item means.

    /// The gates of the steps' models, under names that are the same in every worker. Workers
    /// divide the configured limits among them, and a provider's wait holds them all.
    std::map<std::string, rate_gate> gates;

    /// The models and agents whose price is not known. With any, a `max_cost` is refused.
    std::set<std::string> unpriced;
    /// Stored with the job, for whoever must define it again to resume it.
    std::string source;

    /// By the `source` of an earlier definition: what happened to each of the steps. When a job
    /// with that source is resumed, all that it has stored follows them. Steps that are not listed
    /// are known by their names.
    std::map<std::string, std::vector<step_change>> changes;
};

} // namespace reprise
