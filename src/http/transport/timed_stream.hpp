// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/http/network_options.hpp>

#include "http/beast_messages.hpp"
#include "http/transport/host_lookup.hpp"
#include "http/transport/timed_socket.hpp"

#include <boost/asio/ssl/stream.hpp>
#include <boost/beast/core/error.hpp>
#include <boost/beast/core/flat_buffer.hpp>

namespace reprise::http {

/// A socket, with TLS or without, in phases that each have a deadline.
class timed_stream {
public:
    /// `deadlines` and `options` must outlive it.
    timed_stream(const asio::any_io_executor& executor, detail::alarm_queue& deadlines,
                 const network_options& options);

    /// Each is a whole phase.
    asio::awaitable<outcome<void>> connect(const host_lookup& host);
    asio::awaitable<outcome<void>> handshake(const origin& target, asio::ssl::context& context);

    /// Begins a phase. No one read or write in it may take longer than `longest_silence`.
    void begin(duration limit, duration longest_silence = longest_duration);

    /// Ends the last phase.
    void rest() { socket_.rest(); }

    asio::awaitable<void> write(std::string_view first, std::string_view second = {});

    /// Goes on to where Beast needs the next buffer of a body.
    asio::awaitable<void> read_some(reply_parser& parser);

    /// Whether the last read or write failed. Throws if it was cancelled.
    bool has_failed() const;
    bool has_timed_out() const noexcept { return error_ == beast::error::timeout; }
    bool was_closed() const;

    /// Words the failure of the last read or write, if it failed.
    outcome<void> conclude(std::string_view what) const;

    /// How long the server took to accept the connection.
    duration round_trip() const noexcept { return round_trip_; }

    bool has_unparsed() const noexcept { return unparsed_.size() > 0; }

    bool has_ended_while_idle() { return socket_.has_ended_while_idle(); }

private:
    template <class Handler>
    class completion;

    /// An operation that `start(handler)` begins, under the timeout. It ends in `error_`.
    template <class Start>
    auto timed(Start start);

    /// The same for `start(stream, handler)`, on the stream in use.
    template <class Start>
    auto transfer(Start start);

    const network_options* options_;
    timed_socket socket_;
    std::optional<asio::ssl::stream<timed_socket&>> tls_;
    // Beast sets no other limit on the line that starts a chunk, or on trailers, and throws for a
    // field of 65,533 bytes or more.
    beast::flat_buffer unparsed_{65'500};
    bool cancelled_ = false;
    beast::error_code error_;
    duration round_trip_{};
    duration limit_{};
    duration longest_silence_{};
    time_point deadline_;
    time_point expiry_;
};

} // namespace reprise::http
