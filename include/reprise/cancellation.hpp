// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <boost/asio/cancellation_state.hpp>

#include <exception>

namespace reprise {

/// Whether the exception is Asio's `operation_aborted`.
bool is_cancellation(const std::exception_ptr& thrown) noexcept;

namespace detail {

[[noreturn]] void throw_cancelled();

/// @{
/// These take what `co_await asio::this_coro::cancellation_state` gives.
inline bool was_cancelled(const boost::asio::cancellation_state& state) noexcept {
    return state.cancelled() != boost::asio::cancellation_type::none;
}

inline void throw_if_cancelled(const boost::asio::cancellation_state& state) {
    if (was_cancelled(state)) {
        throw_cancelled();
    }
}
/// @}

} // namespace detail

} // namespace reprise
