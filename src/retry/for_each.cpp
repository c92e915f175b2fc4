// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/for_each.hpp>

#include "async/task_group.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/require.hpp"

namespace reprise::detail {
namespace {

struct crew {
    work_source next;
    int unhired = 0;
    std::size_t unfinished = 0;
    bool is_drained = false;
};

/// Each worker that finds work brings in one more, so there are never more than there is work for.
asio::awaitable<void> work_through(crew& all, task_group& group) {
    for (std::size_t done = 0; !all.is_drained && !group.is_cancelled(); ++done) {
        auto work = all.next();
        all.is_drained = !work.valid();
        if (all.is_drained) {
            break;
        }
        if (done == 0 && all.unhired > 0) {
            --all.unhired;
            group.spawn(work_through(all, group));
        }
        ++all.unfinished;
        co_await std::move(work);
        --all.unfinished;
        // Steps that never suspend must not keep the executor from its other work.
        if (constexpr std::size_t between_yields = 64; (done + 1) % between_yields == 0) {
            const auto strand = co_await asio::this_coro::executor;
            co_await asio::post(strand, asio::use_awaitable);
        }
    }
}

asio::awaitable<void> lead_crew(crew& all) {
    task_group group(co_await asio::this_coro::executor);
    group.spawn(work_through(all, group));
    co_await group.join();
    if (!all.is_drained || all.unfinished > 0) {
        throw_cancelled();
    }
}

} // namespace

asio::awaitable<void> run_each(work_source next, int at_once) {
    require(at_once >= 1, "for_each must run at least one item at once");
    crew all{std::move(next), at_once - 1};
    co_await run_on_strand(lead_crew(all));
}

retry_policy keeping_failures(const retry_policy& policy) {
    return changed(policy, [](policy_settings& settings) {
        settings.propagates_by_throwing = false;
        if (settings.reprompt) {
            settings.reprompt = keeping_failures(*settings.reprompt);
        }
    });
}

} // namespace reprise::detail
