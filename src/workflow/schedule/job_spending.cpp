// SPDX-License-Identifier: BSL-1.0

#include "workflow/schedule/job_spending.hpp"

#include "batch/batch_state.hpp"
#include "llm/cost/cost_book.hpp"
#include "retry/failure/usage_fields.hpp"
#include "store/job_notes.hpp"
#include "store/sql/cost_rows.hpp"
#include "text/access.hpp"

#include <random>

namespace reprise::detail {
namespace {

/// Only the job's strand uses it.
class stored_book final : public cost_book {
public:
    /// With a `lasting_claim`, which is below zero, that is the only one.
    stored_book(std::shared_ptr<store_thread*> store, std::int64_t its_limit,
                std::int64_t lasting_claim)
        : cost_book(its_limit), store_(std::move(store)), seen_{its_limit, 0, 0},
          lasting_claim_(lasting_claim) {
        std::random_device source; // So that no other worker has the same numbers.
        last_claim_ = std::uniform_int_distribution<std::int64_t>(0, INT64_MAX / 2)(source);
    }

    std::int64_t new_claim() override {
        return lasting_claim_ < 0 ? lasting_claim_ : ++last_claim_;
    }

    asio::awaitable<cost_standing> reserve(std::int64_t claim, std::int64_t amount) override {
        const auto found =
            std::make_shared<cost_standing>(cost_standing{seen_.limit, seen_.limit, 0});
        const store_thread::work take = [=](store_backend& store) {
            store.hold_job();
            const claimed_cost others =
                found->limit != no_cost_limit ? claimed_cost_besides(store, claim) : claimed_cost();
            *found = {found->limit, others.all - others.live, others.live};
            if (found->room() >= amount) {
                save_claim(store, claim, amount, {});
            }
        };
        if (*store_ != nullptr) {
            co_await (*store_)->ask(take);
        }
        seen_ = *found;
        co_return seen_;
    }

    /// It is not awaited: whatever is stored about the call comes after it.
    void settle(std::int64_t claim, std::int64_t held, const token_usage& cost) override {
        if (*store_ != nullptr) {
            (*store_)->post([=](store_backend& store) {
                store.hold_job();
                save_claim(store, claim, held, cost);
            });
        }
        freed.notify();
    }

    void leave(std::int64_t claim, const token_usage& cost) override {
        if (claim != lasting_claim_) {
            settle(claim, 0, cost);
        }
    }

    cost_standing standing() override { return seen_; }

private:
    std::shared_ptr<store_thread*> store_;
    cost_standing seen_;
    std::int64_t lasting_claim_;
    std::int64_t last_claim_;
};

cost_limit stored_limit(std::shared_ptr<store_thread*> store, std::int64_t limit,
                        std::int64_t lasting_claim) {
    const std::shared_ptr<cost_book> book =
        std::make_shared<stored_book>(std::move(store), limit, lasting_claim);
    return access::limit_on<cost_limit>(book);
}

/// Below zero, where no call's claim is.
constexpr std::int64_t claim_of_batch_step(std::ptrdiff_t index) noexcept {
    return -1 - index;
}

std::int64_t reserved_for_batches(store_backend& store, const step& one) {
    return batch_state::reserved_in(notes::batches_of(one.name).read(store));
}

} // namespace

void restate_cost_limit(store_backend& store, const job_definition& job,
                        std::optional<double> max_cost) {
    if (max_cost) {
        notes::max_cost.save(store, std::isinf(*max_cost) ? std::nullopt : max_cost);
    }
    close_claims(store);
    for (const step& one : job.steps) {
        if (const std::int64_t reserved = reserved_for_batches(store, one); reserved > 0) {
            save_claim(store, claim_of_batch_step(&one - job.steps.data()), reserved, {});
        }
    }
}

void require_prices(const job_definition& job) {
    if (!job.unpriced.empty()) {
        throw usage_error(
            text::concat("a cost limit needs every price, and none is known for ",
                         text::join(job.unpriced, ", "),
                         "; give a model's under prices in the workflow, or with --prices"));
    }
}

void job_spending::load(const job_definition& job, store_backend& store) {
    if (for_calls_) {
        return;
    }
    const auto dollars = notes::max_cost.read(store);
    if (dollars) {
        require_prices(job);
        is_held_by_batches_ = std::ranges::any_of(
            job.steps, [&](const step& one) { return reserved_for_batches(store, one) > 0; });
    }
    limit_ = dollars ? to_nanodollars(*dollars) : no_cost_limit;
    for_calls_ = stored_limit(store_, limit_, 0);
}

std::optional<cost_limit> job_spending::for_batches(std::ptrdiff_t step) const {
    return for_calls_ ? std::optional(stored_limit(store_, limit_, claim_of_batch_step(step)))
                      : std::nullopt;
}

} // namespace reprise::detail
