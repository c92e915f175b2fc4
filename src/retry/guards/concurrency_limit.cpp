// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/concurrency_limit.hpp>

#include "async/wakeup.hpp"
#include "text/require.hpp"

#include <list>
#include <mutex>

namespace reprise {

/// A place goes straight to the first in the queue, so none is free while anyone waits.
struct concurrency_limit::shared {
    class waiter;

    int places = 0;
    std::mutex mutex;
    int in_use = 0;
    std::list<waiter*> queue;

    /// The mutex must be held.
    void pass_on() noexcept;
};

/// Lies in the waiting frame, and tidies up even if that is destroyed with its `io_context`.
class concurrency_limit::shared::waiter {
public:
    explicit waiter(shared& limit) : limit_(&limit) {
        const std::lock_guard lock(limit.mutex);
        if (limit.in_use < limit.places) {
            ++limit.in_use;
            grant();
        } else {
            in_queue_ = limit.queue.insert(limit.queue.end(), this);
        }
    }

    ~waiter() {
        const std::lock_guard lock(limit_->mutex);
        if (!granted_) {
            limit_->queue.erase(in_queue_);
        } else if (!taken_) {
            limit_->pass_on();
        }
    }

    void grant() {
        granted_ = true;
        turn_.notify();
    }

    asio::awaitable<void> take() {
        while (!taken_) {
            taken_ = co_await turn_.wait();
        }
    }

private:
    shared* limit_;
    std::list<waiter*>::iterator in_queue_;
    detail::wakeup turn_;
    bool granted_ = false;
    bool taken_ = false;
};

// NOLINTNEXTLINE(bugprone-exception-escape): cancelling a timer does not fail.
void concurrency_limit::shared::pass_on() noexcept {
    if (queue.empty()) {
        --in_use;
        return;
    }
    queue.front()->grant();
    queue.pop_front();
}

concurrency_limit::concurrency_limit(int places) : shared_(std::make_shared<shared>()) {
    detail::require(places >= 1, "a concurrency limit needs at least one place");
    shared_->places = places;
}

concurrency_limit::place concurrency_limit::try_acquire() const {
    place granted;
    const std::lock_guard lock(shared_->mutex);
    if (shared_->in_use < shared_->places) {
        ++shared_->in_use;
        granted.limit_ = shared_;
    }
    return granted;
}

asio::awaitable<concurrency_limit::place> concurrency_limit::acquire() const {
    return queue_in(shared_);
}

asio::awaitable<concurrency_limit::place>
concurrency_limit::queue_in(std::shared_ptr<shared> limit) {
    shared::waiter waiting(*limit);
    co_await waiting.take();
    place granted;
    granted.limit_ = limit;
    co_return granted;
}

int concurrency_limit::places() const noexcept {
    return shared_->places;
}

int concurrency_limit::in_use() const {
    const std::lock_guard lock(shared_->mutex);
    return shared_->in_use;
}

std::size_t concurrency_limit::waiting() const {
    const std::lock_guard lock(shared_->mutex);
    return shared_->queue.size();
}

concurrency_limit::place& concurrency_limit::place::operator=(place&& other) noexcept {
    place taken(std::move(other));
    std::swap(limit_, taken.limit_);
    return *this;
}

concurrency_limit::place::~place() {
    if (limit_) {
        const std::lock_guard lock(limit_->mutex);
        limit_->pass_on();
    }
}

} // namespace reprise
