// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

namespace runner {

/// Writes to pipes and terminals from a thread of its own, so that a reader who pauses blocks no
/// step. One queue serves both standard streams, which keeps their order. Safe on many threads.
class output_queue {
public:
    output_queue() : thread_([this] { drain(); }) {}
    output_queue(const output_queue&) = delete;
    output_queue& operator=(const output_queue&) = delete;

    /// Waits for the backlog.
    ~output_queue();

    /// `write` will write about `size` bytes.
    void post(std::size_t size, std::function<void()> write);

    /// The bytes that are not yet written.
    std::size_t backlog() const;

    /// Waits until there are none.
    void flush();

    /// Throws what the first write to fail has thrown, if any has.
    void check() const;

private:
    void drain();

    mutable std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<std::pair<std::size_t, std::function<void()>>> writes_; // The first is under way.
    std::size_t backlog_ = 0;
    std::exception_ptr error_;
    bool is_closing_ = false;
    std::thread thread_;
};

} // namespace runner
