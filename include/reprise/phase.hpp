// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/cancellation.hpp>
#include <reprise/retry/detail/step_traits.hpp>
#include <reprise/retry/detail/yielded_error.hpp>

#include <boost/asio/this_coro.hpp>

#include <optional>
#include <vector>

namespace reprise {

/// What the failure of one member means for a phase.
enum class failure_mode : std::uint8_t {
    fail_fast,       ///< The first failure cancels the others, and the phase has failed.
    continue_on,     ///< All run. The phase is `partial` if only some succeed.
    require_minimum, ///< All run. It is `partial` if at least `min_count` succeed.
};

/// How a phase ended: all members succeeded, enough did, or too few.
enum class phase_status : std::uint8_t { done, partial, failed };

/// The enumerator's name.
std::string_view to_string(phase_status status) noexcept;

/// How the members of a phase run.
struct phase_options {
    failure_mode mode = failure_mode::fail_fast; ///< What a member's failure means.
    int min_count = 1;                           ///< For `require_minimum`.
    bool parallel = true;                        ///< Otherwise the members run in turn.
};

/// How a phase and each of its members ended.
template <class T>
struct phase_result {
    phase_status status = phase_status::failed; ///< Of the whole.

    /// In the order given. One that was cancelled, or never started, is empty.
    std::vector<std::optional<outcome<T>>> members;
};

namespace detail {

/// Each member says whether it succeeded.
asio::awaitable<phase_status> run_members(std::vector<asio::awaitable<bool>> members,
                                          phase_options options);

template <class Yield, class T>
asio::awaitable<bool> run_member(asio::awaitable<Yield> work, std::optional<outcome<T>>& result) {
    try {
        if constexpr (std::is_void_v<Yield>) {
            co_await std::move(work);
            result.emplace();
        } else {
            result.emplace(co_await std::move(work));
        }
    } catch (...) {
        result.emplace(to_failure(std::current_exception()));
    }
    bool succeeded = result->has_value();
    if constexpr (may_hold_error<Yield>) {
        succeeded = succeeded && !yielded_error(**result);
    }
    const asio::cancellation_state cancellation = co_await asio::this_coro::cancellation_state;
    if (!succeeded && was_cancelled(cancellation)) {
        result.reset();
        throw_cancelled();
    }
    co_return succeeded;
}

} // namespace detail

/// Runs any awaitables as one phase.
///
/// A member yields `T` or `outcome<T>`, and fails as a step does; an error code that it yields
/// stays its value. The phase ends only when all that were started have ended.
///
/// - Ownership: the awaitable holds the members. What they borrow must outlive it.
/// - Executor: the members share one strand over the caller's.
/// - Errors: `std::invalid_argument` for a `min_count` that cannot be met. A member's failure is in
///   the result.
/// - Cancellation: it cancels the members, waits for them, and leaves as `operation_aborted`.
template <class Yield, class T = typename detail::unwrapped<Yield>::type>
asio::awaitable<phase_result<T>> run_phase(std::vector<asio::awaitable<Yield>> members,
                                           phase_options options = {}) {
    phase_result<T> result;
    result.members.resize(members.size());
    std::vector<asio::awaitable<bool>> wrapped;
    wrapped.reserve(members.size());
    for (auto& member : members) {
        wrapped.push_back(detail::run_member(std::move(member), result.members[wrapped.size()]));
    }
    result.status = co_await detail::run_members(std::move(wrapped), options);
    co_return result;
}

} // namespace reprise
