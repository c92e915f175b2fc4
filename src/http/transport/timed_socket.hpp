// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "async/alarm_queue.hpp"

#include <boost/asio/ip/tcp.hpp>

namespace reprise::http {

/// A TCP socket that a deadline or a cancellation closes, from any thread. Each operation starts
/// under a lock, so that its one user needs no strand. Beast's `tcp_stream` would need one: this
/// and writing the head as text together save a quarter of a call's CPU.
class timed_socket : private detail::alarm {
public:
    using executor_type = asio::any_io_executor;
    using lowest_layer_type = asio::ip::tcp::socket::lowest_layer_type;

    enum class ending : std::uint8_t { none, timed_out, cancelled };

    /// `deadlines` must outlive it.
    timed_socket(const asio::any_io_executor& executor, detail::alarm_queue& deadlines)
        : socket_(executor), deadlines_(&deadlines) {}

    // NOLINTNEXTLINE(bugprone-exception-escape): cancelling a timer does not fail.
    ~timed_socket() { rest(); }

    /// Takes a connected socket, before any operation.
    void adopt(asio::ip::tcp::socket connected) { socket_ = std::move(connected); }

    /// What is started from here until `end_operation` may last until `expiry`.
    void begin_operation(time_point expiry);
    ending end_operation();
    void cancel_operation();

    /// No operation will follow soon, so the context need not be kept at work.
    void rest();

    /// Anything to read on an idle connection is its end.
    bool has_ended_while_idle();

    executor_type get_executor() noexcept { return socket_.get_executor(); }
    lowest_layer_type& lowest_layer() noexcept { return socket_; }

    template <class Buffers, class Handler>
    void async_read_some(const Buffers& buffers, Handler&& handler) {
        const std::lock_guard lock(mutex_);
        socket_.async_read_some(buffers, std::forward<Handler>(handler));
    }

    template <class Buffers, class Handler>
    void async_write_some(const Buffers& buffers, Handler&& handler) {
        const std::lock_guard lock(mutex_);
        socket_.async_write_some(buffers, std::forward<Handler>(handler));
    }

private:
    std::unique_ptr<detail::held_handler> ring() final;

    /// The mutex must be held.
    void close(ending cause);

    std::mutex mutex_;
    asio::ip::tcp::socket socket_;
    detail::alarm_queue* deadlines_;
    std::optional<time_point> set_for_; // The user's alone; the rest is under the mutex.
    ending ending_ = ending::none;
    bool is_busy_ = false;
    bool rang_between_operations_ = false;
};

} // namespace reprise::http
