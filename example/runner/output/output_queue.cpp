// SPDX-License-Identifier: BSL-1.0

#include "output/output_queue.hpp"

namespace runner {

output_queue::~output_queue() {
    {
        const std::lock_guard lock(mutex_);
        is_closing_ = true;
    }
    changed_.notify_all();
    thread_.join();
}

void output_queue::post(std::size_t size, std::function<void()> write) {
    const std::lock_guard lock(mutex_);
    backlog_ += size;
    writes_.emplace_back(size, std::move(write));
    changed_.notify_all();
}

std::size_t output_queue::backlog() const {
    const std::lock_guard lock(mutex_);
    return backlog_;
}

void output_queue::flush() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return writes_.empty(); });
}

void output_queue::check() const {
    const std::lock_guard lock(mutex_);
    if (error_) {
        std::rethrow_exception(error_);
    }
}

void output_queue::drain() {
    std::unique_lock lock(mutex_);
    for (;;) {
        changed_.wait(lock, [&] { return is_closing_ || !writes_.empty(); });
        if (writes_.empty()) {
            return;
        }
        const auto [size, write] = std::move(writes_.front());
        lock.unlock();
        std::exception_ptr thrown;
        try {
            write();
        } catch (...) {
            thrown = std::current_exception();
        }
        lock.lock();
        error_ = error_ ? error_ : thrown;
        backlog_ -= size;
        writes_.pop_front();
        changed_.notify_all();
    }
}

} // namespace runner
