// SPDX-License-Identifier: BSL-1.0

#include "batch/batch_sender.hpp"

#include "batch/record_updates.hpp"
#include "llm/cost/worst_case.hpp"
#include "llm/model_events.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/conversation.hpp"
#include "llm/request/request_flaws.hpp"
#include "retry/failure/usage_fields.hpp"

#include <random>
#include <utility>

namespace reprise::detail {
namespace {

/// Never seeded or injected: two jobs with the same tag would take each other's results.
std::string new_batch_tag() {
    constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyz012345";
    std::random_device source;
    std::string tag(16, ' ');
    std::ranges::generate(tag, [&] { return letters[source() % letters.size()]; });
    return tag;
}

retry_policy full_queue_policy(const batch_options& options) {
    return retry_policy()
        .max_attempts(1'000'000)
        .backoff(backoff::exponential(options.poll_interval))
        .max_delay(4 * options.poll_interval)
        .max_hint(options.max_queue_wait)
        .max_total_wait(options.max_queue_wait);
}

/// A record's files are in memory only while its line is written.
asio::awaitable<outcome<std::string>> line_for(const batch_job& job, const std::string& custom_id,
                                               const batch_record& record, const retry_state& state,
                                               std::int64_t& worst) {
    const batch_api& api = *job.api;
    model_request request = next_request(record);
    if (auto refused =
            unhonoured_feature(request, "a batch of " + api.name(),
                               [&](request_feature used) { return api.honours(used); })) {
        co_return std::move(*refused);
    }
    const auto loaded = co_await load_attachments(request);
    if (!loaded && loaded.error().scope == failure_scope::machine) {
        throw failure_error(loaded.error());
    }
    if (!loaded) {
        co_return loaded.error();
    }
    const std::string feedback = place_feedback(request, state.feedback(), state.context());
    if (auto bar = job.money.is_limited() ? bar_to_cost_limit(to_json_text(request.extra))
                                          : std::nullopt) {
        throw failure_error(std::move(*bar));
    }
    worst = job.money ? job.worst_case(request, feedback) : 0;
    co_return api.encode(custom_id, request, feedback);
}

[[noreturn]] void throw_not_created(failure error) {
    error.message = "cannot create a batch: " + error.message;
    throw failure_error(std::move(error));
}

} // namespace

bool awaits_reprompt(const batch_record& record) noexcept {
    return !record.attempts.empty() && record.attempts.back().error &&
           treatment_of(record.attempts.back().error->kind) == treatment::mend;
}

batch_sender::batch_sender(batch_job& job, batch_spool& spool)
    : job_(&job), spool_(&spool), most_records_(job.options.limits.records),
      queue_policy_(full_queue_policy(job.options)), full_queues_(queue_policy_),
      lost_creations_(job.call_policy) {}

asio::awaitable<bool> batch_sender::send_next() {
    auto& state = job_->state;
    const std::pair position(state.round, state.cursor);
    if (state.round == 0 || job_->raised || drained_at_ == position ||
        (one_at_a_time_ && !state.open.empty())) {
        co_return false;
    }
    submission next;
    next.intent.tag = new_batch_tag();
    next.cursor_before = state.cursor;
    next.revision = job_->api->revision();
    cost_standing money{INT64_MAX, 0, 0};
    if (job_->money) {
        money = co_await job_->money.try_reserve(job_->reserved());
    }
    // No more is ever claimed than will be sent, so that a run that ends here strands nothing.
    std::int64_t too_dear = 0;
    for (bool fits = false; !fits;) {
        next.members.clear();
        next.reserved = 0;
        too_dear = co_await fill(next, std::max<std::int64_t>(money.room() - job_->reserved(), 0));
        if (next.reserved == 0 || !job_->money || job_->raised) {
            break;
        }
        money = co_await job_->money.try_reserve(job_->reserved() + next.reserved);
        fits = money.room() >= job_->reserved() + next.reserved; // Others may have taken the room.
    }
    if (next.members.empty() || job_->raised) {
        job_->settle();
        if (too_dear > 0 && state.open.empty() && !job_->raised) {
            throw failure_error(cost_limit_reached(money, too_dear));
        }
        drained_at_ = position;
        co_return false;
    }
    if (too_dear > 0 && !std::exchange(has_warned_of_limit_, true)) {
        co_await warn_of_limit(next, money);
    }
    next.intent.records = next.members.size();
    state.cursor = next.members.back().number;
    submission& sent = state.open.emplace_back(std::move(next));
    job_->settle();
    co_await create(sent);
    co_return true;
}

asio::awaitable<std::int64_t> batch_sender::fill(submission& next, std::int64_t room) {
    constexpr std::size_t most_unwritten = std::size_t{4} << 20U;
    const auto& options = job_->options;
    const bool reprompting = job_->state.phase == batch_phase::reprompt;
    co_await spool_->clear();
    std::int64_t after = next.cursor_before;
    std::int64_t too_dear = 0;
    for (bool full = false; !full;) {
        const auto page = co_await job_->ledger.open_records(after, batch_page_size);
        if (page.empty()) {
            break;
        }
        after = page.back().number;
        std::string lines;
        record_updates unsendable(*job_);
        for (const auto& record : page) {
            const record_history history(options.policy, record);
            if (awaits_reprompt(record) != reprompting || !history.decision.retry()) {
                continue;
            }
            const std::string id = next.custom_id(record.number);
            std::int64_t worst = 0;
            auto line = co_await line_for(*job_, id, record, history.state, worst);
            if (line && line->size() >= options.limits.bytes) {
                line = failure(failure_kind::bad_request, "the request is larger than a batch");
            }
            if (!line) {
                unsendable.fail(record, std::move(line).error());
                continue;
            }
            too_dear = worst > room - next.reserved ? worst : 0;
            full = too_dear > 0 || next.members.size() >= most_records_ ||
                   spool_->size() + lines.size() + line->size() >= options.limits.bytes;
            if (full) {
                break;
            }
            lines.append(*line) += '\n';
            next.reserved += worst;
            next.members.push_back({record.number, record.attempts.size()});
            if (lines.size() >= most_unwritten) {
                std::string written = std::exchange(lines, {});
                co_await spool_->append(std::move(written));
            }
        }
        co_await spool_->append(std::move(lines));
        co_await unsendable.commit();
    }
    co_return too_dear;
}

asio::awaitable<void> batch_sender::warn_of_limit(const submission& next, cost_standing money) {
    const bool reprompting = job_->state.phase == batch_phase::reprompt;
    std::int64_t needed = money.spent + money.reserved + job_->reserved() + next.reserved;
    std::size_t records = next.members.size();
    for (std::int64_t after = next.members.back().number;;) {
        const auto page = co_await job_->ledger.open_records(after, batch_page_size);
        if (page.empty()) {
            break;
        }
        after = page.back().number;
        for (const auto& record : page) {
            if (awaits_reprompt(record) == reprompting) {
                model_request request = sent_request(job_->options.policy, record);
                static_cast<void>(co_await load_attachments(request)); // It fails when it is sent.
                needed += job_->worst_case(request, {});
                ++records;
            }
        }
    }
    trace_model_warning(
        job_->options.trace, job_->api->name(),
        text::concat("the cost limit has room for the worst case of only ",
                     std::to_string(next.members.size()), " of ", std::to_string(records),
                     " records, so their batches run in turn, and each may take a day. A limit of ",
                     format_dollars(std::ceil(to_dollars(needed) * 100) / 100),
                     ", or a lower max_tokens, lets them go at once"));
}

asio::awaitable<void> batch_sender::create(submission& sent) {
    const auto prepare = [&](int) { return job_->api->prepare(*spool_); };
    auto handle = co_await job_->call<std::string>("prepare a batch", prepare);
    if (!handle && handle.error().kind == failure_kind::context_length) {
        co_await on_too_large(sent, std::move(handle).error());
        co_return;
    }
    sent.intent.handle = std::move(handle).value();
    co_await job_->save();
    auto created = co_await job_->api->create(sent.intent, *spool_);
    if (created) {
        sent.id = created->id;
        co_await job_->save();
        lost_creations_ = retry_state(job_->call_policy);
        job_->announce("batch_submitted", sent);
        job_->report();
        co_return;
    }
    failure error = std::move(created).error();
    if (error.kind == failure_kind::rate_limit) {
        co_await on_full_queue(sent, std::move(error));
    } else if (error.kind == failure_kind::context_length) {
        co_await on_too_large(sent, std::move(error));
    } else if (treatment_of(error.kind) == treatment::stop) {
        co_await on_refused(sent, std::move(error));
    } else {
        job_->announce_failed_call("create a batch", 1, error);
        unclear_reply_ = std::move(error);
    }
}

asio::awaitable<void> batch_sender::on_refused(const submission& sent, failure error) {
    std::vector<std::int64_t> first(1, sent.members.front().number);
    const int revision = sent.revision;
    co_await job_->close(sent, true);
    const auto records = co_await job_->ledger.find_records(std::move(first));
    outcome<model_reply> refusal = error;
    if (records.empty() || !record_updates(*job_).review(records.front(), refusal, revision)) {
        throw_not_created(std::move(error));
    }
}

asio::awaitable<void> batch_sender::on_never_created(const submission& sent) {
    co_await job_->close(sent, true);
    if (const auto error = std::exchange(unclear_reply_, std::nullopt)) {
        const auto decision = lost_creations_.on_failure(*error, job_->time().now());
        if (!decision.retry()) {
            throw_not_created(*error);
        }
        co_await job_->sleep(decision.delay);
    }
}

asio::awaitable<void> batch_sender::on_too_large(const submission& sent, failure error) {
    job_->announce("batch_refused", sent, error.message);
    if (sent.members.size() > 1) {
        most_records_ = job_->options.limits.records = sent.members.size() / 2;
        co_await job_->close(sent, true);
        co_return;
    }
    std::vector<std::int64_t> alone(1, sent.members.front().number);
    co_await job_->close(sent, false);
    const auto records = co_await job_->ledger.find_records(std::move(alone));
    record_updates updates(*job_);
    for (const auto& record : records) {
        updates.fail(record, error);
    }
    co_await updates.commit();
}

asio::awaitable<void> batch_sender::on_full_queue(const submission& sent, failure error) {
    job_->announce("batch_refused", sent, error.message);
    const std::size_t refused = sent.members.size();
    co_await job_->close(sent, true);
    one_at_a_time_ = true;
    batches_run_ = 0;
    if (!job_->state.open.empty() || job_->raised) {
        co_return; // Our own batches make room as they end.
    }
    const auto decision = full_queues_.on_failure(error, job_->time().now());
    if (!decision.retry()) {
        throw_not_created(std::move(error));
    }
    if (full_queues_.attempts().size() > 1) {
        most_records_ = (refused + 1) / 2;
    }
    co_await job_->sleep(decision.delay);
}

void batch_sender::on_batch_ran() {
    full_queues_ = retry_state(queue_policy_);
    // The queue may have been full of other work, which must not leave the batches tiny for ever.
    if (++batches_run_ >= 2) {
        batches_run_ = 0;
        most_records_ += std::min(most_records_, job_->options.limits.records - most_records_);
    }
}

} // namespace reprise::detail
