// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model.hpp>

#include "llm/cost/cost_book.hpp"
#include "llm/cost/tariff.hpp"

namespace reprise::detail {

/// What is known of a request's cost before it is sent.
struct cost_forecast {
    token_usage most; ///< Empty if the model has no prices.
    std::string asked_tier;
};

cost_forecast forecast_for(const model_route& route, const model_request& request,
                           std::string_view feedback);

/// Keeps one request in its book, from its reservation to its reply. If it is dropped once the
/// request has been sent, that counts with its worst case.
///
/// An answer that the server continues is several requests, its parts.
class call_meter {
public:
    call_meter(const model_route& route, const std::optional<cost_limit>& limit,
               cost_forecast forecast);

    bool must_reserve() const noexcept { return money_ && tariff_; }

    /// Whether a reservation may have to wait for other calls.
    bool is_limited() const noexcept { return money_.is_limited(); }

    /// Waits until the next part's worst case is reserved, or can never be.
    asio::awaitable<void> reserve(outcome<void>& verdict);

    /// False if other calls have shown, since the reservation, that it may not be enough.
    bool is_covered() const;

    /// From here on, the part may be billed.
    void on_sending();

    /// Each ends the part. `so_far` is what all the parts have reported.
    void on_part_end(const token_usage& so_far);
    void on_cancellation(const token_usage& so_far);

    /// Ends the last part, and gives `result` the cost of them all.
    void on_result(backend_reply& result);

    /// Of the parts that have ended.
    const token_usage& cost() const noexcept { return cost_; }

private:
    /// `is_whole` says that the part's output has been reported. Returns whether it cost more than
    /// was foreseen.
    bool end_part(const token_usage& so_far, std::string_view tier, bool is_whole);
    token_usage with_bound(token_usage part, std::string_view tier, bool is_whole) const;
    std::int64_t worst_case() const {
        return tariff_->worst_case(forecast_.most, forecast_.asked_tier);
    }

    std::shared_ptr<tariff> tariff_; // May be null.
    std::string model_name_;
    cost_forecast forecast_;
    cost_claim money_;
    std::int64_t reserved_ = 0;
    token_usage cost_;
    bool is_sent_ = false;
};

} // namespace reprise::detail
