// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "async/wakeup.hpp"

#include <list>

namespace reprise::detail {

/// Runs coroutines one at a time, in order. Use it on one strand.
class turns {
public:
    /// `work` is never interrupted: it runs as a task of its own, which nobody cancels.
    asio::awaitable<void> take(asio::awaitable<void> work);

private:
    std::list<wakeup> line_; // The first is running.
};

} // namespace reprise::detail
