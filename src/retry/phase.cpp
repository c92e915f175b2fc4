// SPDX-License-Identifier: BSL-1.0

#include <reprise/phase.hpp>

#include "async/task_group.hpp"
#include "text/require.hpp"

namespace reprise {
namespace detail {
namespace {

struct phase_tally {
    phase_options options;
    std::size_t succeeded = 0;
    bool cut_short = false;

    /// Returns whether the phase goes on.
    bool count(bool success) {
        succeeded += success ? 1 : 0;
        cut_short = cut_short || (!success && options.mode == failure_mode::fail_fast);
        return !cut_short;
    }
};

asio::awaitable<void> count_member(asio::awaitable<bool> member, phase_tally& tally,
                                   task_group& group, std::size_t& ended) {
    const bool success = co_await std::move(member);
    ++ended;
    if (!tally.count(success)) {
        group.cancel();
    }
}

asio::awaitable<void> run_all(std::vector<asio::awaitable<bool>> members, phase_tally& tally) {
    task_group group(co_await asio::this_coro::executor);
    std::size_t ended = 0;
    for (auto& member : members) {
        auto counting = count_member(std::move(member), tally, group, ended);
        if (tally.options.parallel) {
            group.spawn(std::move(counting));
        } else if (!tally.cut_short) {
            co_await std::move(counting);
        }
    }
    co_await group.join();
    if (ended < members.size() && !tally.cut_short) {
        throw_cancelled();
    }
}

} // namespace

asio::awaitable<phase_status> run_members(std::vector<asio::awaitable<bool>> members,
                                          phase_options options) {
    const std::size_t count = members.size();
    const auto least = static_cast<std::size_t>(
        options.mode == failure_mode::require_minimum ? options.min_count : 1);
    require(options.mode != failure_mode::require_minimum || (least >= 1 && least <= count),
            "min_count must be from 1 to the number of members");
    phase_tally tally{options};
    co_await run_on_strand(run_all(std::move(members), tally));
    if (tally.succeeded == count) {
        co_return phase_status::done;
    }
    co_return !tally.cut_short && tally.succeeded >= least ? phase_status::partial
                                                           : phase_status::failed;
}

} // namespace detail

std::string_view to_string(phase_status status) noexcept {
    if (status == phase_status::done) {
        return "done";
    }
    return status == phase_status::partial ? "partial" : "failed";
}

} // namespace reprise
