// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/execute_with_retry.hpp>

#include <ranges>
#include <vector>

namespace reprise {
namespace detail {

/// Gives the next piece of work, or an awaitable that is not `valid` when there is none.
using work_source = std::function<asio::awaitable<void>()>;

/// Runs all that `next` gives, on one strand. What one throws cancels the others.
asio::awaitable<void> run_each(work_source next, int at_once);

/// The same policy, except that it throws only if the user has chosen that.
retry_policy keeping_failures(const retry_policy& policy);

/// An item that stays in its range is lent; any other lives in its call.
template <class Range>
using item_of =
    std::conditional_t<std::ranges::forward_range<Range> &&
                           std::is_lvalue_reference_v<std::ranges::range_reference_t<Range>>,
                       std::ranges::range_reference_t<Range>, std::ranges::range_value_t<Range>>;

template <class Step, class Item>
struct step_for_item {
    Step* step;
    std::remove_reference_t<Item>* item;

    auto operator()([[maybe_unused]] attempt&& current) const {
        if constexpr (std::invocable<Step&, Item&, attempt>) {
            return (*step)(*item, std::move(current));
        } else if constexpr (std::invocable<Step&, Item&>) {
            return (*step)(*item);
        } else {
            return 0; // No step, as the loop will say.
        }
    }
};

template <class Step, class Range>
using results_of = std::vector<retry_result<value_of<step_for_item<Step, item_of<Range>>>>>;

template <class Item, class Step, class Policy, class Result>
asio::awaitable<void> run_item(Item item, Step& step, Policy policy, trace_scope trace,
                               std::vector<Result>& results, std::size_t index) {
    const step_for_item<Step, Item> bound{&step, std::addressof(item)};
    auto looping = make_loop(bound, policy, trace);
    Result result = co_await std::move(looping);
    // The value need not be assignable.
    std::destroy_at(&results[index]);
    std::construct_at(&results[index], std::move(result));
}

template <class View, class Step, class Policy>
asio::awaitable<results_of<Step, View>> run_items(View items, Step step, int at_once, Policy policy,
                                                  trace_scope trace) {
    if constexpr (std::same_as<Policy, retry_policy>) {
        policy = keeping_failures(policy);
    } else {
        policy.base = keeping_failures(policy.base);
    }
    results_of<Step, View> results;
    if constexpr (std::ranges::sized_range<View>) {
        results.reserve(static_cast<std::size_t>(std::ranges::size(items)));
    }
    auto place = std::ranges::begin(items);
    work_source next = [&]() -> asio::awaitable<void> {
        // Moving on may read, so it waits until another item is wanted.
        if (!results.empty()) {
            ++place;
        }
        if (place == std::ranges::end(items)) {
            return {};
        }
        results.emplace_back();
        return run_item<item_of<View>>(
            *place, step, policy, trace ? trace.for_item(std::to_string(results.size())) : trace,
            results, results.size() - 1);
    };
    co_await run_each(std::move(next), at_once);
    co_return results;
}

} // namespace detail

/// Runs `step` for each of `items` under `policy`, at most `at_once` at a time, and yields a
/// `std::vector` of their `retry_result`s in the order of the items.
///
/// The step takes an item, and then an `attempt` or nothing. The range is read as places come free,
/// so the memory is that of `at_once` calls and the results. An item whose attempts end has a
/// result that is `exhausted()`, and the others go on. Events have the item's position, from 1, as
/// `item_id`.
///
/// - Ownership: it borrows a named range and holds a temporary one. It holds a copy of the rest.
/// - Executor: all the calls share one step object, on one strand over the caller's executor.
///   A step that names a concrete executor runs on that, outside the strand.
/// - Errors: `std::invalid_argument` if `at_once` is below 1. What the range or a fallback throws,
///   or `exhaustion::raise`, cancels the other calls and is passed on.
/// - Cancellation: it reaches the calls in flight, which are awaited, and no other begins.
template <std::ranges::input_range Range, class Step, class Policy = retry_policy>
auto for_each(Range&& items, Step&& step, int at_once, Policy policy = retry_policy::once(),
              trace_scope trace = {}) {
    static_assert(!detail::is_unsafe_temporary<Step>, REPRISE_NAME_IT_FIRST);
    using view = std::views::all_t<Range>;
    using bound = detail::step_for_item<std::decay_t<Step>, detail::item_of<view>>;
    return detail::awaitable_beside<bound, detail::results_of<std::decay_t<Step>, view>>(
        detail::run_items(std::views::all(std::forward<Range>(items)), std::forward<Step>(step),
                          at_once, std::move(policy), std::move(trace)));
}

} // namespace reprise
