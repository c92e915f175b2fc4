// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "async/wakeup.hpp"
#include "store/store_backend.hpp"

#include <atomic>
#include <condition_variable>
#include <thread>

namespace reprise::detail {

/// Does a job's database work off the executor. All that is submitted while one commit is on its
/// way to the disk goes into the next, so many tasks share one sync.
class store_thread {
public:
    using work = std::function<void(store_backend&)>;

    /// The store is opened by the first work. If there is none it is made, unless a job is
    /// `expected` in it.
    store_thread(job_store store, std::string expected, trace_scope trace);

    /// Finishes what was submitted.
    ~store_thread();

    /// Submits `action` at once, and waits until it is durable, even if the caller is cancelled
    /// meanwhile. A caller that is cancelled already does not wait, so then `action` must own what
    /// it uses. What it throws undoes its whole group, and is thrown to all of them; after a
    /// `store_error`, everything fails. After a lost connection `action` runs again, so it must not
    /// add to, or use up, what lies outside the store.
    asio::awaitable<void> write(work action);

    /// The same for work that may borrow from the caller: it is submitted only once it is awaited.
    asio::awaitable<void> call(work action);

    /// For work that owns what it uses, and that nobody waits for. Later work follows it.
    void post(work action);

    /// For work that owns what it uses: a caller that is cancelled leaves at once, and it goes on.
    asio::awaitable<void> ask(work action);

private:
    struct request {
        work action;
        std::exception_ptr thrown;
        wakeup done;
    };

    std::shared_ptr<request> submit(work action);
    asio::awaitable<void> await(std::shared_ptr<request> pending);
    void serve();
    void run_group(const std::vector<std::shared_ptr<request>>& group);

    job_store store_;
    std::string expected_;
    trace_scope trace_;
    std::unique_ptr<store_backend> backend_;
    std::exception_ptr broken_;
    std::mutex mutex_;
    std::condition_variable submitted_;
    std::vector<std::shared_ptr<request>> queue_;
    bool closing_ = false;
    std::atomic<bool> cancelled_ = false; ///< Then a database that is away is not waited for.
    std::thread thread_;
};

} // namespace reprise::detail
