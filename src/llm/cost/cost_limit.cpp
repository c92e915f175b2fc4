// SPDX-License-Identifier: BSL-1.0

#include "llm/cost/cost_book.hpp"

#include "retry/failure/usage_fields.hpp"
#include "text/access.hpp"
#include "text/require.hpp"

#include <charconv>
#include <limits>
#include <map>

namespace reprise {
namespace detail {
namespace {

class memory_book final : public cost_book {
public:
    explicit memory_book(std::int64_t its_limit) : cost_book(its_limit), all_{its_limit, 0, 0} {}

    std::int64_t new_claim() override {
        const std::lock_guard lock(mutex_);
        return ++last_claim_;
    }

    asio::awaitable<cost_standing> reserve(std::int64_t claim, std::int64_t amount) override {
        co_return reserve_now(claim, amount);
    }

    void settle(std::int64_t claim, std::int64_t held, const token_usage& cost) override {
        {
            const std::lock_guard lock(mutex_);
            all_.spent += counted_cost(cost);
            hold(claim, held);
        }
        freed.notify();
    }

    cost_standing standing() override {
        const std::lock_guard lock(mutex_);
        return all_;
    }

private:
    cost_standing reserve_now(std::int64_t claim, std::int64_t amount) {
        const std::lock_guard lock(mutex_);
        const std::int64_t held = claims_[claim];
        hold(claim, 0);
        const cost_standing before = all_;
        hold(claim, before.room() >= amount ? amount : held);
        return before;
    }

    void hold(std::int64_t claim, std::int64_t amount) {
        all_.reserved += amount - std::exchange(claims_[claim], amount);
        if (amount == 0) {
            claims_.erase(claim);
        }
    }

    std::mutex mutex_;
    cost_standing all_;
    std::map<std::int64_t, std::int64_t> claims_;
    std::int64_t last_claim_ = 0;
};

} // namespace

bool is_enforced(const std::optional<cost_limit>& limit) noexcept {
    return limit && access::book(*limit)->limit != no_cost_limit;
}

cost_claim::cost_claim(const std::optional<cost_limit>& limit)
    : book_(limit ? access::book(*limit) : nullptr), number_(book_ ? book_->new_claim() : 0) {}

cost_claim::~cost_claim() {
    try {
        if (book_ && (may_hold_ || cost_if_dropped != token_usage())) {
            book_->leave(number_, cost_if_dropped);
        }
    } catch (...) { // NOLINT(bugprone-empty-catch): it stays reserved, which is the safe side.
    }
}

asio::awaitable<void> cost_claim::reserve(std::int64_t worst, outcome<void>& verdict) {
    may_hold_ = true;
    concurrency_limit::place turn;
    for (bool must_queue = book_->line.in_use() > 0;; must_queue = true) {
        if (turn) {
            // Another process that settles gives no notice.
            const auto next_look =
                std::chrono::steady_clock::now() + std::chrono::milliseconds(200);
            co_await book_->freed.wait(next_look);
        } else if (must_queue) {
            turn = co_await book_->line.acquire();
        }
        const cost_standing standing = co_await book_->reserve(number_, worst);
        if (standing.room() >= worst) {
            co_return;
        }
        if (worst > standing.limit - standing.spent) {
            verdict = cost_limit_reached(standing, worst);
            co_return;
        }
    }
}

asio::awaitable<cost_standing> cost_claim::try_reserve(std::int64_t amount) {
    may_hold_ = true;
    return book_->reserve(number_, amount);
}

void cost_claim::settle(std::int64_t held, const token_usage& cost) {
    may_hold_ = held > 0;
    if (book_) {
        book_->settle(number_, held, cost);
    }
}

failure cost_limit_failure(std::string message) {
    failure error(failure_kind::quota, std::move(message));
    error.code = failure_code::cost_limit;
    return std::move(error).as_permanent();
}

failure cost_limit_reached(const cost_standing& standing, std::int64_t worst) {
    const auto words = [](std::int64_t sum) { return format_dollars(to_dollars(sum)); };
    return cost_limit_failure(
        text::concat("the cost limit of ", words(standing.limit),
                     standing.spent > standing.limit ? " is passed: " : " is reached: ",
                     words(standing.spent + standing.reserved),
                     " is counted against it, and the next call could cost ", words(worst),
                     " (less with a lower max_tokens)"));
}

} // namespace detail

std::string format_dollars(double dollars) {
    int decimals = 2;
    if (dollars > 0 && dollars < 1) {
        decimals = std::min(2 - static_cast<int>(std::floor(std::log10(dollars))), 9);
    }
    std::array<char, 400> digits{};
    std::string written(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(),
                                                     dollars, std::chars_format::fixed, decimals)
                                           .ptr);
    for (; decimals > 2 && written.ends_with('0'); --decimals) {
        written.pop_back();
    }
    return "$" + written;
}

cost_limit::cost_limit(double dollars) {
    detail::require(dollars >= 0 && (dollars <= 1e9 || std::isinf(dollars)),
                    "a cost limit must be from zero to a billion dollars");
    book_ = std::make_shared<detail::memory_book>(
        std::isinf(dollars) ? detail::no_cost_limit : detail::to_nanodollars(dollars));
}

double cost_limit::dollars() const {
    return book_->limit == detail::no_cost_limit ? std::numeric_limits<double>::infinity()
                                                 : detail::to_dollars(book_->limit);
}

double cost_limit::spent() const {
    return detail::to_dollars(book_->standing().spent);
}

double cost_limit::reserved() const {
    return detail::to_dollars(book_->standing().reserved);
}

} // namespace reprise
