// SPDX-License-Identifier: BSL-1.0

// Runs one step of a task through the retry loop, with the store as its journal.

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_loop.hpp>
#include <reprise/retry/typed_policy.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "async/task_group.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_digest.hpp"
#include "retry/policy/policy_settings.hpp"
#include "store/sql/job_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "text/json_view.hpp"
#include "trace/emit.hpp"
#include "workflow/control/agent_holds.hpp"
#include "workflow/task/task_run.hpp"

#include <utility>

namespace reprise::detail {

class task_run::step_journal final : public retry_journal {
public:
    step_journal(task_run& task, const step& one, std::string_view key) noexcept
        : run_(&task), step_(&one), key_(key) {}
    ~step_journal() override { run_->job_->progress.retrying -= retrying_ ? 1 : 0; }

    std::vector<attempt_record> earlier_attempts() override {
        auto earlier = attempts_of(run_->task_, key_);
        const time_point now = run_->job_->options.time->now();
        if (!earlier.empty() &&
            earlier.back().failed_at + earlier.back().delay > now + std::chrono::seconds(1)) {
            emit(run_->trace_of(*step_), "wait_resumed", [&](json::object& data) {
                data["seconds"] =
                    seconds_value(earlier.back().failed_at + earlier.back().delay - now);
            });
        }
        return earlier;
    }

    duration time_spent() const override {
        duration spent{};
        duration last_wait{};
        for (const auto& attempt : run_->task_.attempts) {
            if (attempt.round == run_->task_.round && attempt.step == key_) {
                spent += attempt.took + std::exchange(last_wait, attempt.record.delay);
            }
        }
        return spent;
    }

    void keep_beside(const attempt_record& other) {
        beside_.push_back({std::string(key_), run_->task_.round, other, {}, false});
    }

    /// Gives those to the task, and returns them for the store.
    std::vector<stored_attempt> take_beside() {
        for (const auto& one : beside_) {
            run_->task_.attempts.push_back(one);
            run_->job_->count_usage(one.record.error->usage(), true);
        }
        return std::exchange(beside_, {});
    }

    asio::awaitable<journal_answer> record(std::span<const attempt_record> round,
                                           retry_decision decision) override {
        for (const auto& other : round.first(round.size() - 1)) {
            keep_beside(other);
        }
        return answer(record(round.back(), decision));
    }

    static asio::awaitable<journal_answer> answer(asio::awaitable<void> work) {
        try {
            co_await std::move(work);
        } catch (const loop_suspended&) {
            co_return journal_answer::suspend;
        }
        co_return journal_answer::proceed;
    }

    asio::awaitable<void> record(const attempt_record& failed, retry_decision decision) {
        auto& job = *run_->job_;
        auto& task = run_->task_;
        run_->leave_for_shortage(*failed.error);
        job.waiting.on_failure(key_);
        const duration took = std::max(failed.failed_at - began.value_or(failed.failed_at), {});
        beside_.push_back({std::string(key_), task.round, failed, took,
                           decision.retry() && is_fed_back(step_->policy, *failed.error)});
        const auto round = take_beside();
        if (failed.error->kind == failure_kind::rate_limit && job.where.is_shared()) {
            job.stirred.notify(); // The scheduler tells the other workers of a gate's hold.
        }
        const bool requeues = decision.retry() && !task.kind.empty();
        // A graph's retries wait behind the whole queue, so each attempt must count as a sign.
        const auto suspicion = requeues && settings_of(step_->policy).alternatives == 0
                                   ? run_->suspicion_of(*step_, *failed.error)
                                   : std::nullopt;
        if (suspicion && job.outage.on_failure(*suspicion)) {
            reopen(task, false);
        }
        const auto hold = hold_agent(job, step_->agent, failed);
        if (run_->workspace() != nullptr && run_->acting_ == 0) {
            progress_part(task, "workspace").erase("interrupted"); // It may have timed out.
        }
        const auto answers = std::exchange(run_->unstored_answers_, {});
        const auto store_attempt = [&](store_backend& store) {
            save_answers(store, answers);
            add_attempts(store, task, round);
            if (hold) {
                extend_hold(store, hold->first, hold->second);
            }
            if (requeues || task.progress.contains("scratch") || run_->workspace() != nullptr) {
                store.queue().save(task, requeues);
            }
        };
        co_await job.store.call(std::cref(store_attempt));
        if (requeues) {
            emit(run_->trace_of(*step_), "task_requeued",
                 [&](json::object& data) { data["retries"] = failed.number; });
            run_->suspended_ = true;
            throw loop_suspended();
        }
        if (decision.retry()) {
            run_->suspend_unless_free();
            job.progress.retrying += std::exchange(retrying_, true) ? 0 : 1;
            job.report_progress();
        }
    }

    asio::awaitable<journal_answer> record_repair(const attempt_record& repaired) override {
        return answer(amend(repaired));
    }

    asio::awaitable<void> amend(const attempt_record& repaired) {
        if (repaired.repair->error) {
            run_->leave_for_shortage(*repaired.repair->error);
        }
        auto& attempts = run_->task_.attempts;
        auto own =
            std::ranges::find(attempts.rbegin(), attempts.rend(), key_, &stored_attempt::step);
        own->record.repair = repaired.repair;
        auto amending = run_->job_->store.write(
            [task = run_->task_, attempt = *own,
             answers = std::exchange(run_->unstored_answers_, {})](store_backend& store) {
                save_answers(store, answers);
                amend_attempt(store, task.number, attempt);
                store.queue().save(task, false);
            });
        co_await std::move(amending);
        run_->suspend_unless_free();
    }

    /// The other members of a phase may be at work in the slot.
    asio::awaitable<journal_answer> wait(time_point due) override {
        return answer(key_ == step_->name ? run_->back_off(key_, due)
                                          : run_->job_->options.time->sleep_until(due));
    }

    std::optional<time_point> began; ///< The present attempt.

private:
    task_run* run_;
    const step* step_;
    std::string_view key_;
    std::vector<stored_attempt> beside_;
    bool retrying_ = false;
};

trace_scope task_run::trace_of(const step& one) const {
    return {sink_for_agent(job_->options.sink, one.agent), one.name, job_->definition.name,
            is_one_of_many() ? task_.result.id : ""};
}

asio::awaitable<outcome<json::value>> task_run::run_attempt(const step& one,
                                                            const step_action& action,
                                                            std::string_view key, attempt current) {
    if (current.failure_context.empty() && task_.round > 1 &&
        settings_of(one.policy).pass_failure_context) {
        current.failure_context = inherited_context(task_, key);
        if (!current.failure_context.empty() && !task_.attempts.empty()) {
            current.context_kind = task_.attempts.back().record.error->kind;
        }
    }
    if (!one.agent.empty() && &action == &one.action) {
        auto free = co_await wait_for_agent(*job_, one.agent, current);
        if (!free) {
            co_return std::move(free).error();
        }
    }
    step_context context(*this, key, std::move(current));
    if (const auto kept = scratch_of(key)["evidence"]; kept && &action == &one.action) {
        scratch_part(task_, key).erase("evidence");
    } else if (kept) {
        context.evidence = kept.get()->as_object();
    }
    const auto keep_evidence = [&] {
        if (&action == &one.action && !context.evidence.empty() &&
            (one.repair || one.reprompt_repair || one.fallback)) {
            scratch_part(task_, key)["evidence"] = std::move(context.evidence);
        }
    };
    outcome<json::value> result;
    try {
        result = co_await act(action, context);
    } catch (...) {
        keep_evidence(); // As when its time is up.
        throw;
    }
    if (!result) {
        keep_evidence();
        result.error().add_usage(context.usage);
        if (&action != &one.action) {
            count_as_spent(result.error().usage());
            result.error().set_usage({});
        }
        co_return result;
    }
    if (&action == &one.action && context.current.is_superseded()) {
        failure late(failure_kind::timeout, "It came too late.");
        late.set_usage(context.usage);
        co_return late;
    }
    count_as_spent(context.usage);
    if (!context.spawned_.empty()) {
        task_.progress["spawned"] = std::move(context.spawned_);
    }
    co_return result;
}

void task_run::count_as_spent(const token_usage& usage) {
    task_.usage += usage;
    job_->count_usage(usage, false);
}

asio::awaitable<outcome<json::value>> task_run::run_repair(const step_action& action,
                                                           std::string_view key, attempt failed) {
    const std::string own_key = text::concat(key, "/repair_", std::to_string(failed.number));
    step_context context(*this, own_key, std::move(failed));
    if (const auto kept = scratch_of(key)["evidence"]) {
        context.evidence = kept.get()->as_object();
    }
    auto result = co_await act(action, context);
    count_as_spent(context.usage);
    if (!result) {
        count_as_spent(result.error().usage());
    }
    co_return result;
}

retry_policy task_run::policy_with_repairs(const step& one, std::string_view key) {
    const auto with = [&](const retry_policy& policy, const step_action& action) {
        const auto repair = [this, &action, key](attempt failed) {
            return run_repair(action, key, std::move(failed));
        };
        return action ? policy.repair(repair, one.after_failed_repair) : policy;
    };
    const retry_policy whole = with(one.policy, one.repair);
    const auto& reasks = settings_of(one.policy).reprompt;
    return reasks && one.reprompt_repair ? whole.reprompt(with(*reasks, one.reprompt_repair))
                                         : whole;
}

asio::awaitable<void> task_run::park(const step& one, step_journal& journal) {
    step_context context(*this, one.name, attempt());
    auto request = co_await one.batch->request(context);
    if (request) {
        task_.progress["parked_as"] =
            request_digest(*access::routes(one.batch->target).front().way, *request);
        // The files are read now for their digests, and again as the batch is written.
        auto loaded = co_await load_attachments(*request);
        context.note_attachments(*request);
        if (!loaded) {
            request = std::move(loaded).error();
        }
    }
    if (!request) {
        const attempt_record unsendable{
            1, 0, std::move(request).error().as_permanent(), job_->options.time->now(), {}};
        co_await journal.record(unsendable, retry_decision{stop_reason::permanent, {}});
        co_return;
    }
    task_.state = task_state::parked;
    task_.step = one.name;
    co_await save();
    suspended_ = true;
    throw loop_suspended();
}

asio::awaitable<step_ending> task_run::run_step(const step& one, std::string key) {
    step_journal journal(*this, one, key);
    if (may_recall(one, key)) {
        auto output = co_await recall(one, key);
        if (output) {
            step_ending reused;
            reused.output = std::move(*output);
            co_return reused;
        }
    }
    const bool is_batched = goes_to_batch(task_, one);
    if (is_batched && !has_given_up(task_, one)) {
        co_await park(one, journal);
    }
    std::string fallback_failed;
    const auto work = [&](attempt current) {
        journal.began = current.is_hedge() ? journal.began : job_->options.time->now();
        return run_attempt(one, one.action, key, std::move(current));
    };
    const auto instead = [&](attempt current) -> asio::awaitable<json::value> {
        const failure first = current.last_failure() != nullptr
                                  ? *current.last_failure()
                                  : failure(failure_kind::server_error, "");
        outcome<json::value> result = first;
        try {
            if (one.fallback) {
                result = co_await run_attempt(one, one.fallback, key, std::move(current));
            }
        } catch (...) {
            result = to_failure(std::current_exception());
        }
        if (result) {
            co_return std::move(*result);
        }
        if (was_cancelled(co_await asio::this_coro::cancellation_state)) {
            throw_cancelled();
        }
        leave_for_shortage(result.error());
        fallback_failed = " Its fallback failed too: " + result.error().message;
        co_return nullptr;
    };
    step_ending ending;
    try {
        // A batch has traced its attempts; here they only lead to the exhaustion action.
        auto looping = retry_loop(
            work,
            retry_run(policy_with_repairs(one, key),
                      is_batched ? trace_scope(nullptr, one.name) : trace_of(one), &journal),
            instead);
        auto result = co_await std::move(looping);
        if (result.attempts().empty() && !result.exhausted()) {
            throw loop_suspended();
        }
        for (const auto& other : result.attempts().subspan(attempts_of(task_, key).size())) {
            if (other.error) {
                journal.keep_beside(other);
            }
        }
        std::ranges::move(journal.take_beside(), std::back_inserter(unstored_));
        if (result.success() && journal.began) {
            job_->forbidden.on_success(key, *journal.began);
            job_->waiting.on_success(key);
        }
        note_recovery(task_, one, key, result.success(), job_->options.time->wall_now());
        if (result.has_value() && fallback_failed.empty()) {
            ending.is_fallback = result.used_fallback();
            ending.output = std::move(result).value();
        } else {
            ending = ending_of(one, *result.exhaustion_error(),
                               action_for(one.policy, result.exhaustion_error()->error()));
            ending.error += fallback_failed;
        }
    } catch (const refine_exhausted_error& exhausted) {
        note_recovery(task_, one, key, false, job_->options.time->wall_now());
        ending = ending_of(one, exhausted, exhaustion::raise);
    }
    drop_scratch(task_, key);
    ending.last_began = journal.began;
    co_return ending;
}

} // namespace reprise::detail
