// SPDX-License-Identifier: BSL-1.0

#include "http/transport/connect_race.hpp"

#include "async/wakeup.hpp"
#include "text/system/platform.hpp"

#include <utility>

namespace reprise::http {
namespace {

using tcp_socket = asio::ip::tcp::socket;

/// What the tries have come to. Their handlers may run on any thread, and outlive the race.
class connect_tally {
public:
    struct standing {
        std::optional<std::size_t> winner;
        duration round_trip{};
        std::size_t failures = 0;
        boost::system::error_code last_error = asio::error::host_not_found;
    };

    void report(std::size_t index, time_point began, boost::system::error_code error) {
        const std::lock_guard lock(mutex_);
        if (error) {
            ++standing_.failures;
            standing_.last_error = error;
        } else if (!standing_.winner) {
            standing_.winner = index;
            standing_.round_trip = std::chrono::steady_clock::now() - began;
        }
        news.notify();
    }

    standing read() {
        const std::lock_guard lock(mutex_);
        return standing_;
    }

    detail::wakeup news;

private:
    std::mutex mutex_;
    standing standing_;
};

template <class Handler>
void start_connecting(tcp_socket& socket, const asio::ip::tcp::endpoint& address, Handler done) {
    boost::system::error_code error;
    socket.open(address.protocol(), error);
    if (error) {
        done(error);
        return;
    }
    // Keep-alive probes stop a NAT from dropping the connection while a model thinks.
    boost::system::error_code ignored;
    socket.set_option(asio::ip::tcp::no_delay(true), ignored);
    socket.set_option(asio::socket_base::keep_alive(true), ignored);
    platform::tune_socket(static_cast<std::uintptr_t>(socket.native_handle()));
    socket.async_connect(address, std::move(done));
}

} // namespace

asio::awaitable<connect_result> connect_to_any(asio::any_io_executor executor, endpoints addresses,
                                               duration limit) {
    constexpr duration head_start = std::chrono::milliseconds(250);
    const auto tally = std::make_shared<connect_tally>();
    std::vector<tcp_socket> sockets;
    sockets.reserve(addresses.size());
    connect_result result;
    time_point due = time_point::min();
    for (std::size_t failures_seen = 0;;) {
        const connect_tally::standing so_far = tally->read();
        const time_point now = std::chrono::steady_clock::now();
        const std::size_t next = sockets.size();
        const bool one_failed = std::exchange(failures_seen, so_far.failures) != so_far.failures;
        if (so_far.winner) {
            result.socket.emplace(std::move(sockets[*so_far.winner]));
            result.round_trip = so_far.round_trip;
            co_return result;
        }
        if (so_far.failures == addresses.size()) {
            result.error = so_far.last_error;
            co_return result;
        }
        if (next < addresses.size() && (one_failed || now >= due)) {
            start_connecting(sockets.emplace_back(executor), addresses[next],
                             [=](auto error) { tally->report(next, now, error); });
            due = now + (next + 1 < addresses.size() ? std::min(head_start, limit) : limit);
        } else if (now >= due) {
            co_return result;
        }
        co_await tally->news.wait(due);
    }
}

} // namespace reprise::http
