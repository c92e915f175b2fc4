// SPDX-License-Identifier: BSL-1.0

#include "store/store_thread.hpp"

#include <reprise/cancellation.hpp>

#include "async/task_group.hpp"

namespace reprise::detail {

store_thread::store_thread(job_store store, std::string expected, trace_scope trace)
    : store_(std::move(store)), expected_(std::move(expected)), trace_(std::move(trace)),
      thread_([this] { serve(); }) {}

store_thread::~store_thread() {
    {
        const std::lock_guard lock(mutex_);
        closing_ = true;
    }
    submitted_.notify_one();
    thread_.join();
}

std::shared_ptr<store_thread::request> store_thread::submit(work action) {
    auto pending = std::make_shared<request>();
    pending->action = std::move(action);
    {
        const std::lock_guard lock(mutex_);
        queue_.push_back(pending);
    }
    submitted_.notify_one();
    return pending;
}

asio::awaitable<void> store_thread::write(work action) {
    return await(submit(std::move(action)));
}

void store_thread::post(work action) {
    submit(std::move(action));
}

asio::awaitable<void> store_thread::ask(work action) {
    const auto pending = submit(std::move(action));
    co_await pending->done.wait();
    if (pending->thrown) {
        std::rethrow_exception(pending->thrown);
    }
}

asio::awaitable<void> store_thread::call(work action) {
    const bool throwing = co_await asio::this_coro::throw_if_cancelled();
    co_await asio::this_coro::throw_if_cancelled(false);
    std::exception_ptr thrown;
    try {
        co_await write(std::move(action));
    } catch (...) {
        thrown = std::current_exception();
    }
    co_await asio::this_coro::throw_if_cancelled(throwing);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

asio::awaitable<void> store_thread::await(std::shared_ptr<request> pending) {
    const bool throwing = co_await asio::this_coro::throw_if_cancelled();
    co_await asio::this_coro::throw_if_cancelled(false);
    const asio::cancellation_state cancellation = co_await asio::this_coro::cancellation_state;
    for (bool done = false; !done;) {
        const auto next_look = store_.is_shared()
                                   ? std::chrono::steady_clock::now() + std::chrono::seconds(1)
                                   : time_point::max();
        done = co_await pending->done.wait_regardless(next_look);
        if (!done && was_cancelled(cancellation)) {
            cancelled_ = true;
        }
    }
    co_await asio::this_coro::throw_if_cancelled(throwing);
    if (pending->thrown && cancelled_) {
        throw_cancelled();
    }
    if (pending->thrown) {
        std::rethrow_exception(pending->thrown);
    }
}

void store_thread::serve() {
    for (std::vector<std::shared_ptr<request>> group;; group.clear()) {
        {
            std::unique_lock lock(mutex_);
            submitted_.wait(lock, [&] { return closing_ || !queue_.empty(); });
            group.swap(queue_);
        }
        if (group.empty()) {
            break;
        }
        std::exception_ptr thrown = broken_;
        try {
            if (!broken_) {
                run_group(group);
            }
        } catch (const store_error&) {
            broken_ = thrown = std::current_exception();
        } catch (...) {
            thrown = std::current_exception();
        }
        for (const auto& one : group) {
            one->action = nullptr;
            one->thrown = thrown;
            one->done.notify();
        }
    }
    backend_.reset();
}

void store_thread::run_group(const std::vector<std::shared_ptr<request>>& group) {
    if (!backend_) {
        backend_ = open_store(store_, expected_.empty());
        if (!backend_) {
            require_job(nullptr, store_, expected_);
        }
    }
    const auto run_all = [&] {
        for (const auto& one : group) {
            one->action(*backend_);
        }
    };
    backend_->write(run_all, {trace_, [this] { return cancelled_.load(); }});
}

} // namespace reprise::detail
