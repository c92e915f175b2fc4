// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/cost_limit.hpp>
#include <reprise/phase.hpp>
#include <reprise/retry/attempt.hpp>
#include <reprise/retry/outcome.hpp>
#include <reprise/retry/retry_policy.hpp>
#include <reprise/store/records.hpp>
#include <reprise/validate/extract_json.hpp>
#include <reprise/validate/json_schema.hpp>

#include <filesystem>
#include <functional>
#include <memory>

namespace reprise {
namespace detail {
struct access;
struct running_task;
} // namespace detail

/// What a step of a job can see and do. It is valid until the attempt ends.
class step_context {
public:
    attempt current; ///< The attempt's number, and why the last one failed.

    /// What the step has spent in this attempt. It is stored with the result, or with the failure.
    token_usage usage;

    /// What an attempt that fails leaves here is stored with it, and is here again for the step's
    /// repair or fallback.
    json::object evidence;

    /// Null in setup, in reduce and in a job without items.
    const json::value& item() const noexcept;

    /// Its `id` field, or its position from 1.
    const std::string& item_id() const noexcept;

    /// As in `job_options`.
    const std::string& job_id() const noexcept;

    /// The step's name. For a member of a phase, a check or a repair, it is `STEP/PART`.
    std::string_view step_key() const noexcept { return key_; }

    /// The output of an earlier step of this task, or of setup; null if there is no such step.
    const json::value* output_of(std::string_view step_name) const;

    /// The same in every attempt of this step for this item, through crashes and retries.
    std::string idempotency_key() const;

    /// Where the item must work, if the job has a `workspace`; otherwise empty.
    std::filesystem::path directory() const;

    /// The job's items so far, by status.
    const item_counts& counts() const noexcept;

    /// For `model::with_cost_limit`, which puts the model's calls in the job's ledger. It is that
    /// of `job_options::max_cost`, or else infinite. When a step fails for it, the job stops and
    /// the step keeps its attempt.
    const std::optional<cost_limit>& limit() const noexcept;

    /// Visits the ended items in input order, on the store's thread.
    ///
    /// - Ownership: it holds `visit`, and must be awaited within the attempt.
    /// - Executor: it resumes on the job's strand.
    /// - Errors: `store_error`, and what `visit` throws, which ends the visits.
    /// - Cancellation: it takes effect once the reading has ended.
    asio::awaitable<void> for_each_result(std::function<void(const item_result&)> visit) const;

    /// In a task graph: adds a task, if this attempt succeeds.
    void spawn(std::string kind, json::value value);

    /// @{
    /// Values that last through the step's attempts, repairs apart, until it ends. One that was
    /// never set is null. They are stored with the next failed attempt, or by `save`.
    json::value scratch(std::string_view name) const;
    void set_scratch(std::string_view name, json::value value) const;
    /// @}

    /// Stores the scratch values and the answers now, so that they survive a crash.
    ///
    /// - Ownership: it must be awaited within the attempt.
    /// - Executor: it resumes on the job's strand.
    /// - Errors: `store_error`.
    /// - Cancellation: the write is made all the same.
    asio::awaitable<void> save() const;

    /// Keeps an answer that was paid for, with the attempt. `request` is a digest of at most 200
    /// bytes, which is equal only for requests that the same answer would do for.
    void keep_answer(std::string_view request, std::string text, bool passed) const;

    /// Turns an answer into the step's output, or says what is wrong with it.
    using answer_judge = std::function<asio::awaitable<outcome<json::value>>(const std::string&)>;

    /// For `step::recall`: judges the stored answers to the request again, and yields the first
    /// output that passes. They are the item's failed ones, and those of `job_options::reuse`.
    ///
    /// - Ownership: it holds its arguments, and must be awaited within the attempt.
    /// - Executor: the job's strand.
    /// - Errors: a failure if no answer passes; `store_error`, and what `judge` throws.
    /// - Cancellation: it takes effect once the answers have been read.
    asio::awaitable<outcome<json::value>> recall_answer(std::string request,
                                                        answer_judge judge) const;

private:
    friend struct detail::access;

    step_context(detail::running_task& task, std::string_view key, attempt its_attempt) noexcept
        : current(std::move(its_attempt)), task_(&task), key_(key) {}

    detail::running_task* task_;
    std::string_view key_;
    json::array spawned_;
};

/// One attempt at a step. It fails by value or by throwing, and must respect cancellation.
/// All the steps of a job run on one strand.
using step_action = std::function<asio::awaitable<outcome<json::value>>(step_context&)>;

/// How a step is sent to a provider's batch API; see <reprise/workflow/batch_step.hpp>.
class batch_step;

/// One step of a job. Its output is stored, and a finished step never runs again.
class step {
public:
    /// The policy's clock is replaced by the job's.
    step(std::string its_name, step_action its_action,
         retry_policy its_policy = retry_policy::once());

    /// A phase: its members run as in `run_phase`, each with its own policy and stored output.
    /// Its output is `{"status", "agents": {NAME: {"status", "output" or "error"}}}`.
    step(std::string its_name, std::vector<step> its_members, phase_options its_phase);

    std::string name;   ///< Unique in its job. A stored output is found by it.
    step_action action; ///< Empty for a phase.
    retry_policy policy = retry_policy::once(); ///< How often, and when, the action runs.

    /// Runs where the policy's exhaustion action is `exhaustion::fallback`.
    step_action fallback;

    /// Runs between the attempts, as in `retry_policy::repair`. What it spends is the item's.
    step_action repair;
    step_action reprompt_repair; ///< The same for the policy's `reprompt`, if it has one.
    on_failed_repair after_failed_repair = on_failed_repair::go_on; ///< For both.

    /// They run in turn once the step has succeeded and its output is stored, each with its own
    /// policy and repair. One that raises fails the step. They are named `STEP/NAME`.
    std::vector<step> checks;

    /// Where the item may have a stored answer, this runs first, and `action` only if it fails. It
    /// does not count as an attempt. See `step_context::recall_answer`; `llm_step` sets it.
    step_action recall;

    /// Stored answers are reused only for a step with the same digest of what its schema tells the
    /// model. `llm_step` sets it.
    std::string schema_digest;

    /// Judges the text of an output that was stored under other rules. If it fails, the step runs
    /// again. Without it, the output stays.
    std::function<asio::awaitable<outcome<json::value>>(step_context&, const std::string&)> judge;

    /// That of its output, if it has one. It tells `read_corrections` what a cell means.
    std::optional<json_schema> schema;

    /// Keeps a person's correction where `recall` finds it. `llm_step` sets it.
    std::function<asio::awaitable<void>(step_context&, const std::string&)> keep_amended;

    /// The earlier steps whose outputs it uses. If unset, it may use any.
    std::optional<std::vector<std::string>> reads;

    /// If it gives a reason, the step does not run. The item ends as `skipped`, unless a later
    /// model or agent has work for it. The context is null where an input is only being checked.
    std::function<std::string(const json::value& item, const step_context*)> reason_to_skip;

    /// @{
    /// Whether the job can succeed with an item that `return_last` has left `exhausted` here: one
    /// with an invalid output, and one with none.
    bool accepts_invalid = true;
    bool accepts_no_answer = true;
    /// @}

    /// Whether raising stops the whole job, for a failure that needs fixing.
    bool stops_job_if_invalid = false;

    /// The same for a failure that needs no fixing.
    bool stops_job_if_failed = false;

    /// The name in `_recovery.reprompt.validation`; the step's own if empty.
    std::string validator_name;

    /// Whether the output that `return_last` keeps is read as JSON, where it can be.
    bool yields_json = false;
    text_author author = text_author::program; ///< Of that output.

    /// Steps that name one agent share its limits: a `rate_limit` failure holds them all back.
    std::string agent;

    /// Whether its `network`, `timeout`, `rate_limit`, `server_error` and `invalid_response`
    /// failures come from one service that all items share; see `error_policy::max_outage`.
    bool has_outages = true;

    /// Whether the job's items keep their slots through a backoff, so that none overtakes another.
    bool keeps_order = false;

    /// Whether `job_definition::setup_timeout` holds for it, as a step of setup.
    bool heeds_setup_timeout = true;

    std::vector<step> members; ///< Those of a phase; otherwise empty.
    phase_options phase;       ///< How they run.

    /// If set, the step runs for all items together, in place of `action`.
    std::shared_ptr<const batch_step> batch;
};

} // namespace reprise
