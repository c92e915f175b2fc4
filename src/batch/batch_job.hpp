// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/recover_batch.hpp>
#include <reprise/retry/execute_with_retry.hpp>

#include "batch/batch_state.hpp"
#include "llm/cost/cost_book.hpp"
#include "text/ascii.hpp"
#include "trace/emit.hpp"

namespace reprise::detail {

/// Records are read and committed so many at a time.
inline constexpr std::size_t batch_page_size = 512;

/// A job's ledger ends the rounds with this, once its `commit` has stored what it was given.
struct job_is_stopping {};

/// What the parts of the driver share during one call.
class batch_job {
public:
    /// Throws `std::invalid_argument` for bad options.
    batch_job(std::shared_ptr<batch_api> its_api, batch_ledger& its_ledger,
              batch_options its_options);

    std::shared_ptr<batch_api> api;
    batch_ledger& ledger;
    batch_options options;
    retry_policy call_policy;
    batch_state state;
    batch_progress progress;

    cost_claim money; ///< For all the open batches.
    /// Set by the first record that is given up under `exhaustion::raise`.
    std::exception_ptr raised;

    asio::awaitable<void> load();
    asio::awaitable<void> save();
    /// It ends early if the time for batches runs out meanwhile.
    asio::awaitable<void> sleep(duration span) const;
    /// Notes that the first round begins, unless one has.
    void start_clock();
    /// Until `batch_options::stop_after`; zero once that has come.
    duration time_left() const;

    /// The worst case of the open batches.
    std::int64_t reserved() const;
    /// The worst case of one request. Under a limit, this gives it a `max_tokens`.
    std::int64_t worst_case(model_request& request, std::string_view feedback) const;
    /// Counts calls whose cost is not known.
    void settle_unreported(std::int64_t calls, std::int64_t worst);
    /// So much of that has proved to be the real cost.
    void settle_as_known(std::int64_t nanodollars);
    /// Keeps just `reserved()`, and counts `cost` as spent.
    void settle(const token_usage& cost = {}) { money.settle(reserved(), cost); }
    clock& time() const noexcept;

    /// Brings `progress` up to date, and tells the caller.
    void report();

    /// Emits an event about a batch; `reason` may be empty.
    void announce(std::string_view event, const submission& sent,
                  std::string_view reason = {}) const;

    /// Runs a call that is safe to repeat under the call policy. `step` must outlive it.
    template <class T, class Step>
    asio::awaitable<outcome<T>> call(std::string purpose, const Step& step) const {
        const auto traced = [&](attempt current) -> asio::awaitable<outcome<T>> {
            outcome<T> result = co_await step(current.number);
            if (!result) {
                announce_failed_call(purpose, current.number, result.error());
            }
            co_return result;
        };
        auto result = co_await execute_with_retry(traced, call_policy);
        if (result.exhausted()) {
            failure error = result.exhaustion_error()->error();
            error.message = text::concat("cannot ", purpose, ": ", error.message);
            co_return error;
        }
        if constexpr (std::is_void_v<T>) {
            co_return outcome<void>();
        } else {
            co_return std::move(result).value();
        }
    }

    /// Throws `failure_error` if the provider cannot be asked.
    asio::awaitable<batch_info> poll(std::string id) const;

    asio::awaitable<batch_info> cancel(std::string id) const;
    /// The batches that `unsettled` may have become: just one, if that is certain.
    asio::awaitable<outcome<std::vector<batch_info>>> candidates(const submission& unsettled) const;

    /// Forgets a submission, durably, and clears away its upload. See `batch_state::remove`.
    asio::awaitable<void> close(const submission& done, bool rewind);

    void announce_failed_call(std::string_view purpose, int number, const failure& error) const;
};

} // namespace reprise::detail
