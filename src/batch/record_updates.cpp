// SPDX-License-Identifier: BSL-1.0

#include "batch/record_updates.hpp"

#include "async/task_group.hpp"
#include "llm/model_events.hpp"
#include "llm/protocols/protocol.hpp"
#include "llm/request/conversation.hpp"
#include "llm/request/field_retry.hpp"
#include "llm/tool_use/tool_calls.hpp"
#include "retry/loop/loop_events.hpp"
#include "retry/policy/policy_settings.hpp"

#include "llm/cost/worst_case.hpp"
#include "llm/reply/answer_checks.hpp"
#include <utility>

namespace reprise::detail {
namespace {

asio::awaitable<outcome<json::value>>
verdict_of(const batch_judge& judge, const batch_record& record, const model_reply& reply) {
    outcome<json::value> verdict;
    try {
        verdict = co_await judge(record, reply);
    } catch (...) {
        verdict = to_failure(std::current_exception());
    }
    const asio::cancellation_state cancellation = co_await asio::this_coro::cancellation_state;
    if (was_cancelled(cancellation)) {
        throw_cancelled();
    }
    if (!verdict) {
        verdict.error().set_usage(reply.usage);
        if (!verdict.error().output()) {
            verdict.error().set_output(reply.text);
        }
    }
    co_return verdict;
}

} // namespace

record_history::record_history(const retry_policy& policy, const batch_record& record)
    : state(policy) {
    for (const auto& failed : record.attempts) {
        decision = state.restore(failed);
    }
}

model_request next_request(const batch_record& record) {
    model_request request = record.request;
    request.earlier = earlier_answers_in(record.attempts);
    return request;
}

model_request sent_request(const retry_policy& policy, const batch_record& record) {
    model_request request = next_request(record);
    const record_history history(policy, record);
    const std::string feedback =
        place_feedback(request, history.state.feedback(), history.state.context());
    request.prompt += feedback;
    return request;
}

bool record_updates::review(const batch_record& record, outcome<model_reply>& reply,
                            int revision) const {
    model_request request = sent_request(job_->options.policy, record);
    if (!reply && job_->money.is_limited()) {
        job_->worst_case(request, {}); // For its max_tokens, as it was sent.
    }
    const batch_lesson lesson = job_->api->review(request, reply, revision);
    trace_model_warning(job_->options.trace, job_->api->name(), lesson.warning);
    return lesson.resend;
}

trace_scope record_updates::begin_trace(const batch_record& record) const {
    const auto& options = job_->options;
    trace_scope trace = options.record_trace ? options.record_trace(record) : trace_scope();
    const int number = static_cast<int>(record.attempts.size()) + 1;
    if (number == 1) {
        trace_start(trace, options.policy);
    } else {
        trace_retry_start(trace, number, options.policy);
    }
    trace_model_call(trace, job_->api->name(), number,
                     trace.wants_content() ? sent_request(options.policy, record) : record.request,
                     {});
    return trace;
}

token_usage record_updates::cost_of(const batch_record& record,
                                    const outcome<model_reply>& reply) const {
    const auto& prices = job_->options.prices;
    const token_usage& reported = reply ? reply->usage : reply.error().usage();
    token_usage usage = prices ? prices->priced(reported, "batch") : reported;
    if ((reply || reply.error().output()) &&
        !is_fully_reported(usage, !reply || !reply->text.empty() || !reply->calls.empty())) {
        model_request request = sent_request(job_->options.policy, record);
        usage.unreported_nanodollars =
            std::max<std::int64_t>(job_->worst_case(request, {}) - usage.nanodollars, 0);
        usage.unreported_calls = !prices || usage.unreported_nanodollars > 0 ? 1 : 0;
    }
    return usage;
}

asio::awaitable<void> record_updates::take(const batch_record& record, outcome<model_reply> reply) {
    const trace_scope trace = begin_trace(record);
    const token_usage usage = cost_of(record, reply);
    cost_ += usage;
    if (reply) {
        reply->usage = usage;
        trace_model_response(trace, job_->api->name(), *reply);
    } else if (usage != token_usage()) {
        reply.error().set_usage(usage);
        trace_model_response(trace, job_->api->name(),
                             {"", std::string(to_string(reply.error().kind)), usage});
    }
    if (!reply) {
        note_failure(record, std::move(reply).error(), trace);
        co_return;
    }
    if (const auto& throttle = settings_of(job_->options.policy).throttle) {
        throttle->record_success();
    }
    model_request request = record.request;
    if (const record_history history(job_->options.policy, record);
        history.state.context() != nullptr) {
        ask_for_failed_fields(request, *history.state.context());
    }
    if (auto invalid = settle_reply(request, *reply)) {
        note_failure(record, std::move(*invalid), trace);
        co_return;
    }
    auto verdict = co_await verdict_of(job_->options.judge, record, *reply);
    if (!verdict) {
        note_failure(record, std::move(verdict).error(), trace);
        co_return;
    }
    batch_update& update = updates_.emplace_back();
    update.number = record.number;
    update.ended = true;
    update.value = std::move(verdict).value();
    update.usage = usage;
    trace_end(trace, record.attempts.size() + 1, stop_reason::none);
}

void record_updates::fail(const batch_record& record, failure error) {
    note_failure(record, std::move(error), begin_trace(record));
}

void record_updates::note_failure(const batch_record& record, failure error,
                                  const trace_scope& trace) {
    record_history history(job_->options.policy, record);
    history.decision = history.state.on_failure(std::move(error), job_->time().now());
    batch_update& update = updates_.emplace_back();
    update.number = record.number;
    update.failed = history.state.attempts().back();
    announce_failure(trace, history.state, history.decision);
    if (!history.decision.retry()) {
        end(update, history, trace);
    }
}

void record_updates::give_up(const batch_record& record, const record_history& history) {
    const auto& make_trace = job_->options.record_trace;
    batch_update& update = updates_.emplace_back();
    update.number = record.number;
    end(update, history, make_trace ? make_trace(record) : trace_scope());
}

void record_updates::end(batch_update& update, const record_history& history,
                         const trace_scope& trace) {
    const auto& lane = settings_of(history.state.governing_policy());
    const auto attempts = history.state.attempts();
    update.ended = true;
    update.stop = history.decision.stop;
    update.action = lane.raises() ? exhaustion::raise : lane.on_exhaustion;
    trace_end(trace, attempts.size(), update.stop);
    if (update.action == exhaustion::raise && !job_->raised) {
        const auto step =
            trace.step_name().empty() ? job_->options.trace.step_name() : trace.step_name();
        job_->raised = std::make_exception_ptr(
            refine_exhausted_error(step, update.stop, {attempts.begin(), attempts.end()},
                                   *history.state.last_failure(), lane.raised_type));
    }
}

asio::awaitable<void> record_updates::commit() {
    if (updates_.empty()) {
        co_return;
    }
    batch_progress after = job_->progress;
    for (const auto& update : updates_) {
        if (update.ended) {
            ++(update.value ? after.passed : after.given_up);
            after.open -= std::min<std::size_t>(after.open, 1);
        }
    }
    // After a crash these results may be read again, so their cost is a bound until they are
    // stored.
    const token_usage cost = std::exchange(cost_, {});
    if (counted_cost(cost) > 0 || cost.unreported_calls > 0) {
        job_->settle_unreported(cost.unreported_calls, counted_cost(cost));
    }
    std::vector<batch_update> page = std::exchange(updates_, {});
    try {
        co_await job_->ledger.commit(std::move(page), std::nullopt);
    } catch (const job_is_stopping&) {
        job_->settle_as_known(cost.nanodollars);
        throw;
    }
    job_->settle_as_known(cost.nanodollars);
    job_->progress = after;
    job_->report();
}

} // namespace reprise::detail
