// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/cost_limit.hpp>
#include <reprise/retry/concurrency_limit.hpp>
#include <reprise/retry/outcome.hpp>

#include "async/wakeup.hpp"

/// What is behind a `cost_limit`. All sums are in nanodollars.
namespace reprise::detail {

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
    virtual ~cost_book() = default;

    virtual std::int64_t new_claim() = 0;
    /// The claim becomes `amount` if there is room for that, and otherwise stays as it is.
    virtual asio::awaitable<cost_standing> reserve(std::int64_t claim, std::int64_t amount) = 0;
    /// The claim becomes `held`, and `cost` is spent.
    virtual void settle(std::int64_t claim, std::int64_t held, std::int64_t cost) = 0;
    /// Its holder is going.
    virtual void leave(std::int64_t claim, std::int64_t cost) { settle(claim, 0, cost); }
    virtual cost_standing standing() = 0;

    concurrency_limit line{1}; ///< Of those who wait for room.
    wakeup freed;
};

/// One claim in a book, until it is dropped. An empty one does nothing.
class cost_claim {
public:
    explicit cost_claim(const std::optional<cost_limit>& limit);
    cost_claim(const cost_claim&) = delete;
    cost_claim& operator=(const cost_claim&) = delete;
    ~cost_claim();

    explicit operator bool() const noexcept { return book_ != nullptr; }

    /// Waits in line until `worst` is reserved, or can never be.
    asio::awaitable<void> reserve(std::int64_t worst, outcome<void>& verdict);
    /// As `cost_book::reserve`: it does not wait for room.
    asio::awaitable<cost_standing> try_reserve(std::int64_t amount);
    void settle(std::int64_t held, std::int64_t cost) const;

    std::int64_t cost_if_dropped = 0;

private:
    std::shared_ptr<cost_book> book_;
    std::int64_t number_ = 0;
};

failure cost_limit_failure(std::string message);
failure cost_limit_reached(const cost_standing& standing, std::int64_t worst);

} // namespace reprise::detail
