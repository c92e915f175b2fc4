// SPDX-License-Identifier: BSL-1.0

#include "batch/batch_job.hpp"

#include <reprise/batch/ask_batch.hpp>

#include "batch/policy_limits.hpp"
#include "llm/cost/worst_case.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/require.hpp"

#include <array>

namespace reprise {

batch_options::batch_options(retry_policy its_policy) : policy(std::move(its_policy)) {}

std::string_view to_string(batch_phase phase) noexcept {
    constexpr std::array<std::string_view, 3> names{"initial", "retry", "reprompt"};
    return names[static_cast<std::size_t>(phase)];
}

namespace detail {

batch_job::batch_job(std::shared_ptr<batch_api> its_api, batch_ledger& its_ledger,
                     batch_options its_options)
    : api(std::move(its_api)), ledger(its_ledger), options(std::move(its_options)),
      money(options.limit) {
    if (money.is_limited() && !options.prices) {
        throw failure_error(
            cost_limit_failure("a cost limit needs the prices of the batch's model"));
    }
    require(api != nullptr, "the batch interface may not be null");
    require(options.poll_interval > duration::zero(), "poll_interval must be above zero");
    require(options.limits.records > 0 && options.limits.bytes > 0,
            "the limits of a batch must be above zero");
    require(detail::settings_of(options.policy).alternatives == 0,
            "a batch goes to one model, so its policy may have no alternatives");
    require(!detail::settings_of(options.policy).has_deadline_or_hedge(), no_race_in_batches);
    require(!detail::settings_of(options.policy).has_repair, no_repair_in_batches);
    require(options.adopt_batch.empty() || !options.never_created,
            "a submission cannot both be adopted and never have been created");
    options.max_queue_wait = checked_duration(options.max_queue_wait, "max_queue_wait");
    options.poll_interval = std::min(options.poll_interval, longest_duration / 4);
    options.limits = {std::min(options.limits.records, api->limits().records),
                      std::min(options.limits.bytes, api->limits().bytes)};
    if (!options.judge) {
        options.judge = judge_by(validator::plain_text());
    }
    const auto usual = retry_policy()
                           .max_attempts(10)
                           .backoff(backoff::exponential(
                               std::min<duration>(options.poll_interval, std::chrono::seconds(1))))
                           .max_delay(4 * options.poll_interval);
    call_policy = options.call_policy.value_or(usual)
                      .clock(detail::settings_of(options.policy).clock)
                      .on_exhaustion(exhaustion::skip);
}

clock& batch_job::time() const noexcept {
    return *detail::settings_of(options.policy).clock;
}

asio::awaitable<void> batch_job::load() {
    const std::string stored = co_await ledger.load_state();
    state = batch_state::from_text(stored, api->name());
}

asio::awaitable<void> batch_job::save() {
    std::vector<batch_update> none;
    std::optional<std::string> stored = state.to_text();
    co_await ledger.commit(std::move(none), std::move(stored));
}

asio::awaitable<void> batch_job::sleep(duration span) const {
    if (const duration left = time_left(); left > duration::zero()) {
        span = std::min(span, left);
    }
    if (span > duration::zero()) {
        co_await time().sleep_until(time().now() + span);
    }
}

void batch_job::start_clock() {
    if (state.round == 0 || state.began_ms == 0) {
        state.began_ms =
            std::chrono::floor<std::chrono::milliseconds>(time().wall_now().time_since_epoch())
                .count();
    }
}

duration batch_job::time_left() const {
    if (!options.stop_after || state.round == 0) {
        return longest_duration;
    }
    const duration used = time().wall_now() - wall_time(std::chrono::milliseconds(state.began_ms));
    return std::max(*options.stop_after - std::max(used, duration::zero()), duration::zero());
}

std::int64_t batch_job::reserved() const {
    std::int64_t sum = 0;
    for (const auto& sent : state.open) {
        sum += sent.reserved;
    }
    return sum;
}

std::int64_t batch_job::worst_case(model_request& request, std::string_view feedback) const {
    if (!options.prices) {
        return 0;
    }
    if (money.is_limited()) {
        limit_answer(request, api->name(), *options.prices);
    }
    return most_cost_of(most_tokens_of(request, feedback, api->name(), *options.prices),
                        *options.prices, "batch");
}

void batch_job::settle_unreported(std::int64_t calls, std::int64_t worst) {
    token_usage unreported;
    unreported.unreported_calls = calls;
    unreported.unreported_nanodollars = worst;
    settle(unreported);
}

void batch_job::settle_as_known(std::int64_t nanodollars) {
    token_usage change;
    change.nanodollars = nanodollars;
    change.unreported_nanodollars = -nanodollars;
    if (nanodollars > 0) {
        settle(change);
    }
}

void batch_job::report() {
    progress.phase = state.phase;
    progress.round = state.round;
    progress.batches = state.open.size();
    progress.submitted = 0;
    progress.processed = 0;
    for (const auto& sent : state.open) {
        progress.submitted += sent.members.size();
        progress.processed += sent.processed;
    }
    if (options.on_progress) {
        options.on_progress(progress);
    }
}

void batch_job::announce(std::string_view event, const submission& sent,
                         std::string_view reason) const {
    emit(options.trace, event, [&](json::object& data) {
        if (!sent.id.empty()) {
            data["batch_id"] = sent.id;
        }
        data["phase"] = to_string(state.phase);
        data["round"] = state.round;
        data["records"] = static_cast<std::int64_t>(sent.members.size());
        if (!reason.empty()) {
            data["reason"] = reason;
        }
    });
}

void batch_job::announce_failed_call(std::string_view purpose, int number,
                                     const failure& error) const {
    emit(options.trace, "batch_call_failed", [&](json::object& data) {
        data["call"] = purpose;
        data["attempt"] = number;
        data["kind"] = to_string(error.kind);
        data["reason"] = error.message;
    });
}

asio::awaitable<batch_info> batch_job::poll(std::string id) const {
    const auto step = [&](int) { return api->poll(id); };
    auto info = co_await call<batch_info>("poll batch " + id, step);
    co_return std::move(info).value();
}

asio::awaitable<batch_info> batch_job::cancel(std::string id) const {
    const auto step = [&](int) -> asio::awaitable<outcome<batch_info>> {
        auto cancelled = co_await api->cancel(id);
        if (cancelled) {
            co_return cancelled;
        }
        // A batch that has ended meanwhile cannot be cancelled, and need not be.
        auto now = co_await api->poll(id);
        co_return now && now->ended ? now : cancelled;
    };
    auto info = co_await call<batch_info>("cancel batch " + id, step);
    co_return std::move(info).value();
}

asio::awaitable<outcome<std::vector<batch_info>>>
batch_job::candidates(const submission& unsettled) const {
    const auto step = [&](int) { return api->find(unsettled.intent); };
    auto found = co_await call<std::vector<batch_info>>("list the batches", step);
    if (found) {
        const auto is_tagged = [&](const batch_info& one) {
            return one.tag == unsettled.intent.tag;
        };
        const bool certain = std::ranges::any_of(*found, is_tagged);
        std::erase_if(*found, [&](const batch_info& one) {
            return certain ? !is_tagged(one) : state.excludes(unsettled, one.id);
        });
        found->resize(certain ? 1 : found->size());
    }
    co_return found;
}

asio::awaitable<void> batch_job::close(const submission& done, bool rewind) {
    const batch_intent intent = done.intent;
    state.remove(done, rewind);
    settle();
    co_await save();
    // An upload that stays behind costs nothing, so this is tried once.
    const auto discarded = co_await api->discard(intent);
    if (!discarded) {
        announce_failed_call("delete an upload", 1, discarded.error());
    }
}

} // namespace detail
} // namespace reprise
