// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <functional>

namespace reprise::detail {

/// Runs work that blocks on a thread of its own, and throws what it throws. The wait is deaf to
/// cancellation, so `work` may borrow from the caller.
asio::awaitable<void> on_own_thread(std::function<void()> work);

} // namespace reprise::detail
