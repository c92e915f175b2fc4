// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/cost_limit.hpp>
#include <reprise/retry/concurrency_limit.hpp>
#include <reprise/retry/outcome.hpp>

#include "async/wakeup.hpp"

/// What is behind a `cost_limit`. All sums are in nanodollars.
namespace reprise::detail {

/// The limit of a book that only counts.
inline constexpr std::int64_t no_cost_limit = INT64_MAX;

/// What a limit counts: the known cost, and the bound of the rest.
constexpr std::int64_t counted_cost(const token_usage& cost) noexcept {
    return cost.nanodollars + cost.unreported_nanodollars;
}

struct cost_standing {
    std::int64_t limit = 0;
    std::int64_t spent = 0;    ///< With what is held by those who will never settle.
    std::int64_t reserved = 0; ///< By the other claims.

    std::int64_t room() const noexcept {
        return std::max<std::int64_t>(limit - spent - reserved, 0);
    }
};

/// Keeps the sums, in memory or in a job's store.
class cost_book {
public:
    explicit cost_book(std::int64_t its_limit) : limit(its_limit) {}
    virtual ~cost_book() = default;

    virtual std::int64_t new_claim() = 0;
    /// The claim becomes `amount` if there is room for that, and otherwise stays as it is.
    virtual asio::awaitable<cost_standing> reserve(std::int64_t claim, std::int64_t amount) = 0;
    /// The claim becomes `held`, and `cost` is spent.
    virtual void settle(std::int64_t claim, std::int64_t held, const token_usage& cost) = 0;
    /// Its holder is going.
    virtual void leave(std::int64_t claim, const token_usage& cost) { settle(claim, 0, cost); }
    virtual cost_standing standing() = 0;

    const std::int64_t limit;
    concurrency_limit line{1}; ///< Of those who wait for room.
    wakeup freed;
};

/// Whether there is one, and it does more than count.
bool is_enforced(const std::optional<cost_limit>& limit) noexcept;

/// One claim in a book, until it is dropped. An empty one does nothing.
class cost_claim {
public:
    explicit cost_claim(const std::optional<cost_limit>& limit);
    cost_claim(const cost_claim&) = delete;
    cost_claim& operator=(const cost_claim&) = delete;
    ~cost_claim();

    explicit operator bool() const noexcept { return book_ != nullptr; }
    bool is_limited() const noexcept { return book_ && book_->limit != no_cost_limit; }

    /// Waits in line until `worst` is reserved, or can never be.
    asio::awaitable<void> reserve(std::int64_t worst, outcome<void>& verdict);
    /// As `cost_book::reserve`: it does not wait for room.
    asio::awaitable<cost_standing> try_reserve(std::int64_t amount);
    void settle(std::int64_t held, const token_usage& cost);

    token_usage cost_if_dropped;

private:
    std::shared_ptr<cost_book> book_;
    std::int64_t number_ = 0;
    bool may_hold_ = false;
};

failure cost_limit_failure(std::string message);
failure cost_limit_reached(const cost_standing& standing, std::int64_t worst);

} // namespace reprise::detail
