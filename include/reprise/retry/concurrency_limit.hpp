// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <cstddef>
#include <memory>

namespace reprise {

/// Lets a given number of calls run at once, and queues the others in the order in which they came.
/// Copies share one count, and are thread-safe.
class concurrency_limit {
    struct shared;

public:
    /// Permission for one call, until it is dropped.
    class place {
    public:
        place() noexcept = default;

        /// Leaves `other` empty.
        place(place&& other) noexcept = default;

        /// Gives this place back, and takes the other.
        place& operator=(place&& other) noexcept;

        /// Gives it to the first in the queue.
        ~place();

        /// Whether the call may be made.
        explicit operator bool() const noexcept { return limit_ != nullptr; }

    private:
        friend class concurrency_limit;
        std::shared_ptr<shared> limit_;
    };

    /// Throws `std::invalid_argument` for fewer than one place.
    explicit concurrency_limit(int places);

    /// A place if one is free, and otherwise an empty one.
    place try_acquire() const;

    /// Waits for a place.
    ///
    /// - Ownership: the awaitable shares the limit.
    /// - Executor: the caller's, which it does not block.
    /// - Errors: none.
    /// - Cancellation: of any type; it leaves the queue at once, and throws `operation_aborted`.
    asio::awaitable<place> acquire() const;

    /// As given.
    int places() const noexcept;

    /// How many places are taken.
    int in_use() const;

    /// How many calls are in the queue.
    std::size_t waiting() const;

private:
    static asio::awaitable<place> queue_in(std::shared_ptr<shared> limit);

    std::shared_ptr<shared> shared_;
};

} // namespace reprise
