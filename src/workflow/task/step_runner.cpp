// SPDX-License-Identifier: BSL-1.0

#include "workflow/task/step_runner.hpp"

#include <reprise/retry/detail/retry_journal.hpp>
#include <reprise/retry/detail/retry_loop.hpp>
#include <reprise/retry/typed_policy.hpp>

#include "llm/tool_use/tool_calls.hpp"
#include "retry/failure/failure_facts.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "trace/emit.hpp"
#include "workflow/task/task_writer.hpp"
#include "workflow/wrappers/agent_limits.hpp"

namespace reprise::detail {
namespace {

std::size_t rough_size_of(const task_record& task) {
    std::string text;
    text::append_json(text, task.result.item);
    for (const auto& output : task.progress.outputs()) {
        text::append_json(text, output.second);
    }
    std::size_t size = text.size();
    for (const auto& attempt : task.attempts) {
        const failure& error = *attempt.record.error;
        size += sizeof attempt + error.message.size() + error.output().value_or("").size();
    }
    return size;
}

bool is_stored_as_it_is(const json::value& value) {
    if (value.is_object()) {
        return std::ranges::all_of(value.get_object(), [](const auto& member) {
            return is_stored_as_it_is(member.value());
        });
    }
    return value.is_array() ? std::ranges::all_of(value.get_array(), is_stored_as_it_is)
                            : !value.is_uint64() && !value.is_double();
}

/// What a resumed job would read back, so that the first run's later steps see the same.
json::value as_stored(json::value output) {
    if (is_stored_as_it_is(output)) {
        return output;
    }
    auto read = text::read_json(to_json_text(output), {false, 4 * text::max_json_depth});
    return read.value ? std::move(*read.value) : std::move(output);
}

/// The step's own policy says what its giving up means. The loop only has to return.
retry_policy without_raising(const retry_policy& policy) {
    return changed(policy, [](policy_settings& settings) {
        settings.on_exhaustion = settings.raises() ? exhaustion::skip : settings.on_exhaustion;
        if (settings.reprompt) {
            settings.reprompt = without_raising(*settings.reprompt);
        }
    });
}

gave_up outcome_of(const step& one, const refine_exhausted_error& exhausted) {
    const failure& last = exhausted.error();
    gave_up ended{last, text::concat(exhausted.error_type(), ": ", exhausted.what())};
    std::map<int, bool> ended_blocked; // For each alternative.
    for (const auto& record : exhausted.attempts()) {
        ended_blocked[record.alternative] = record.error && is_blocking(*record.error);
    }
    ended.blocks_job = is_blocking(last) &&
                       std::ranges::all_of(ended_blocked, [](auto way) { return way.second; });
    const exhaustion action = settings_of(policy_for(one.policy, last.kind)).on_exhaustion;
    // If nothing was asked, or the answer is for review, the item must be a dead letter.
    const bool is_for_review = last.code == failure_code::low_probability && !one.accepts_invalid;
    const bool keeps_last =
        action == exhaustion::return_last && !was_never_asked(last) && !is_for_review;
    ended.action = keeps_last || action == exhaustion::skip ? action : exhaustion::raise;
    for (const auto& record : keeps_last ? exhausted.attempts() : std::span<attempt_record>()) {
        if (record.error && record.error->output() && !holds_invalid_calls(*record.error)) {
            const std::string output = record.error->output().value_or("");
            auto value = one.yields_json ? extract_json(output, one.author) : json::value(output);
            ended.last_output = value ? std::move(*value) : json::value(output);
        }
    }
    return ended;
}

/// One run of one step of one task.
class step_run final : public retry_journal {
public:
    step_run(running_task& task, const step& one, std::string_view key) noexcept
        : task_(&task), job_(task.job), step_(&one), key_(key) {}
    ~step_run() override { job_->reporter.progress.retrying -= is_retrying_ ? 1 : 0; }

    asio::awaitable<step_outcome> run(const retry_policy& policy) {
        const auto work = [this](attempt current) { return run_attempt(std::move(current)); };
        const auto instead = [this](attempt current) { return run_fallback(std::move(current)); };
        // A batch has traced its attempts; here they only lead to the exhaustion action.
        const trace_scope trace = goes_to_batch(task_->record, *step_)
                                      ? trace_scope(nullptr, step_->name)
                                      : task_->trace_of(*step_);
        auto looping = retry_loop(work, retry_run(with_repairs(policy), trace, this), instead);
        auto result = co_await std::move(looping);
        if (interruption_) {
            co_return std::move(*interruption_);
        }
        // Those that ran beside the winner.
        for (const auto& other : result.attempts().subspan(recorded_)) {
            if (other.error) {
                task_->add_attempt(*step_, key_, other, false);
            }
        }
        if (result.success()) {
            job_->control.on_attempt(key_, true);
        }
        task_->close_step(*step_, key_, result.success());
        if (result.has_value() && !fallback_error_) {
            const bool is_fallback = result.used_fallback();
            co_return produced{as_stored(std::move(result).value()), began_, is_fallback};
        }
        gave_up ended = outcome_of(*step_, *result.exhaustion_error());
        ended.error += fallback_error_ ? " Its fallback failed too: " + *fallback_error_ : "";
        if (ended.cause.kind == failure_kind::timeout && step_->has_outages &&
            step_->agent.empty() && step_->members.empty() && job_->definition.max_parallel > 1 &&
            job_->definition.items) {
            ended.error += " If the server takes fewer calls at once than max_parallel, their wait "
                           "counts too.";
        }
        ended.began = began_;
        co_return ended;
    }

private:
    // The step's actions.

    asio::awaitable<outcome<json::value>> run_attempt(attempt current) {
        if (!current.is_hedge()) {
            began_ = job_->now();
            queued_ = {};
        }
        auto context = access::context<step_context>(*task_, key_, told(std::move(current)));
        if (task_->record.progress.marks(key_).scratch.contains("evidence")) {
            task_->record.progress.edit(key_).scratch.erase("evidence");
        }
        outcome<json::value> result;
        try {
            result = co_await step_->action(context);
        } catch (...) {
            keep_evidence(context); // As when its time is up.
            throw;
        }
        if (result && context.current.is_superseded()) {
            result = failure(failure_kind::timeout, "It came too late.");
        } else if (!result) {
            keep_evidence(context);
            task_->note_alteration(key_, "");
        }
        result ? accept(context) : result.error().add_usage(context.usage);
        co_return result;
    }

    /// A repair or a fallback. What it spends is the item's, even if it fails.
    asio::awaitable<outcome<json::value>> run_remedy(const step_action& action, std::string key,
                                                     attempt current) {
        auto context = access::context<step_context>(*task_, key, std::move(current));
        if (const auto* kept = task_->record.progress.marks(key_).scratch.if_contains("evidence")) {
            context.evidence = kept->as_object();
        }
        auto result = co_await action(context);
        result ? accept(context) : task_->count_as_spent(context.usage += result.error().usage());
        co_return result;
    }

    asio::awaitable<json::value> run_fallback(attempt current) {
        const failure* last = current.last_failure();
        outcome<json::value> result =
            last != nullptr ? *last : failure(failure_kind::server_error, "");
        try {
            if (step_->fallback) {
                auto running = run_remedy(step_->fallback, std::string(key_), std::move(current));
                result = co_await std::move(running);
            }
        } catch (...) {
            result = to_failure(std::current_exception());
        }
        if (result) {
            co_return std::move(*result);
        }
        throw_if_cancelled(co_await asio::this_coro::cancellation_state);
        interruption_ = interruption_for(*task_, result.error());
        fallback_error_ = result.error().message;
        co_return nullptr;
    }

    retry_policy with_repairs(const retry_policy& policy) {
        const auto with = [&](const retry_policy& lane, const step_action& action) {
            const auto repair = [this, &action](attempt failed) {
                std::string key = text::concat(key_, "/repair_", std::to_string(failed.number));
                return run_remedy(action, std::move(key), std::move(failed));
            };
            return action ? lane.repair(repair, step_->after_failed_repair) : lane;
        };
        const retry_policy whole = with(policy, step_->repair);
        const auto& reasks = settings_of(policy).reprompt;
        return reasks && step_->reprompt_repair
                   ? whole.reprompt(with(*reasks, step_->reprompt_repair))
                   : whole;
    }

    /// A dead letter that is retried is told its last failure, until it has a newer one.
    attempt told(attempt current) const {
        const task_record& task = task_->record;
        if (current.failure_context.empty() && settings_of(step_->policy).pass_failure_context) {
            current.failure_context = inherited_context(task, key_);
            for (const auto& earlier : task.attempts) {
                if (!current.failure_context.empty() && earlier.round < task.round) {
                    current.context_kind = earlier.record.error->kind;
                }
            }
        }
        return current;
    }

    void keep_evidence(step_context& context) const {
        if (!context.evidence.empty() &&
            (step_->repair || step_->reprompt_repair || step_->fallback)) {
            task_->record.progress.edit(key_).scratch["evidence"] = std::move(context.evidence);
        }
    }

    void accept(step_context& context) const {
        task_->count_as_spent(context.usage);
        if (json::array& spawned = access::spawned(context); !spawned.empty()) {
            task_->record.progress.spawned = std::move(spawned);
        }
    }

    // The journal.

    std::vector<attempt_record> earlier_attempts() override {
        auto earlier = attempts_of(task_->record, key_);
        recorded_ = earlier.size();
        const duration left = earlier.empty()
                                  ? duration()
                                  : earlier.back().failed_at + earlier.back().delay - job_->now();
        if (left > std::chrono::seconds(1)) {
            emit(task_->trace_of(*step_), "wait_resumed",
                 [&](json::object& data) { data["seconds"] = seconds_value(left); });
        }
        return earlier;
    }

    duration time_spent() const override {
        duration spent{};
        duration last_wait{};
        for (const auto& attempt : task_->record.attempts) {
            if (attempt.round == task_->record.round && attempt.step == key_) {
                spent += attempt.took + std::exchange(last_wait, attempt.record.delay);
            }
        }
        return spent;
    }

    void note_queueing(duration waited) override { queued_ += waited; }

    asio::awaitable<journal_answer> record(std::span<const attempt_record> round,
                                           retry_decision decision) override {
        const attempt_record& failed = round.back();
        for (const auto& other : round.first(round.size() - 1)) {
            task_->add_attempt(*step_, key_, other, false);
        }
        recorded_ += round.size();
        interruption_ = interruption_for(*task_, *failed.error);
        if (interruption_) {
            co_return journal_answer::suspend;
        }
        const duration took =
            std::max(failed.failed_at - began_.value_or(failed.failed_at) - queued_, {});
        task_->add_attempt(*step_, key_, failed, decision.retry(), took);
        job_->control.on_attempt(key_, false);
        share_rate_limit(*job_, step_->agent, failed);
        if (auto& workspace = task_->record.progress.workspace;
            workspace && task_->running_actions == 0) {
            workspace->place.erase("interrupted"); // It may have timed out.
        }
        if (decision.retry() && !task_->record.kind.empty()) {
            interruption_ = behind_the_queue(failed);
            co_return journal_answer::suspend;
        }
        co_await save_task(*task_);
        if (decision.retry() && !job_->is_stopping()) {
            job_->reporter.progress.retrying += std::exchange(is_retrying_, true) ? 0 : 1;
            job_->reporter.report_progress();
        }
        co_return decision.retry() ? unless_stopping() : journal_answer::proceed;
    }

    /// The retries of a graph's task wait there.
    interrupted behind_the_queue(const attempt_record& failed) const {
        const verdict found =
            job_->control.on_retry_queued(task_->record, *step_, *failed.error, job_->now());
        job_->follow_control();
        emit(task_->trace_of(*step_), "task_requeued",
             [&](json::object& data) { data["retries"] = failed.number; });
        return {interrupted::next_place::back_of_queue, found == verdict::requeue};
    }

    asio::awaitable<journal_answer> record_repair(const attempt_record& repaired) override {
        if (const auto& error = repaired.repair->error) {
            interruption_ = interruption_for(*task_, *error);
        }
        if (interruption_) {
            co_return journal_answer::suspend;
        }
        auto& attempts = task_->record.attempts;
        const auto own =
            std::ranges::find(attempts.rbegin(), attempts.rend(), key_, &stored_attempt::step);
        own->record.repair = repaired.repair;
        task_->amended_attempt = *own;
        co_await save_task(*task_);
        co_return unless_stopping();
    }

    asio::awaitable<journal_answer> wait(time_point due) override {
        // The other members of a phase may be at work in the slot.
        auto waiting = key_ == step_->name ? back_off(*task_, key_, due)
                                           : job_->options.time->sleep_until(due);
        co_await std::move(waiting);
        co_return unless_stopping();
    }

    journal_answer unless_stopping() {
        if (job_->is_stopping()) {
            interruption_.emplace();
        }
        return interruption_ ? journal_answer::suspend : journal_answer::proceed;
    }

    running_task* task_;
    job_context* job_;
    const step* step_;
    std::string_view key_;
    std::optional<time_point> began_; // The latest attempt.
    duration queued_{};               // Of that one.
    std::size_t recorded_ = 0;
    bool is_retrying_ = false;
    std::optional<interrupted> interruption_;
    std::optional<std::string> fallback_error_;
};

} // namespace

step_function attempts_at(const step& one, std::string key) {
    return [&one, key = std::move(key), policy = without_raising(one.policy)](
               running_task& task) -> asio::awaitable<step_outcome> {
        step_run attempts(task, one, key);
        co_return co_await attempts.run(policy);
    };
}

std::optional<interrupted> interruption_for(running_task& task, const failure& error) {
    const verdict found = task.job->control.on_attempt_failure(task.record, error);
    if (found == verdict::own_fault) {
        return std::nullopt;
    }
    task.job->follow_control();
    return found == verdict::requeue
               ? interrupted{interrupted::next_place::back_of_queue, false, "", error.message}
               : interrupted();
}

asio::awaitable<void> back_off(running_task& task, std::string_view key, time_point due) {
    job_context& job = *task.job;
    const bool steps_aside = job.control.on_backoff(task.record.number, key, due - job.now(),
                                                    [&] { return rough_size_of(task.record); });
    if (steps_aside) {
        job.wake_tasks();
    }
    co_await job.options.time->sleep_until(due);
    if (steps_aside) {
        job.control.on_backoff_over(task.record.number);
        co_await job.wait_for_verdict(task.record.number);
    }
}

} // namespace reprise::detail
