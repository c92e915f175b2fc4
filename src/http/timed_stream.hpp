// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/http/network_options.hpp>

#include "http/beast_messages.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/core/tcp_stream.hpp>
#include <boost/beast/http/serializer.hpp>

namespace reprise::http {

/// Beast's TCP stream, with TLS or without, in phases that each have a deadline. A phase must run
/// on a strand, as that stream's timeouts need.
class timed_stream {
public:
    using serializer = beast::http::request_serializer<beast::http::buffer_body>;

    /// `options` must outlive it.
    timed_stream(const asio::any_io_executor& executor, const network_options& options);

    /// Each is a whole phase.
    asio::awaitable<outcome<void>> connect(const origin& target);
    asio::awaitable<outcome<void>> handshake(const origin& target, asio::ssl::context& context);

    /// Begins a phase. No one read or write in it may take longer than `longest_silence`.
    void begin(duration limit, duration longest_silence = longest_duration);

    /// Both go on to where Beast needs the next buffer of a body.
    asio::awaitable<std::size_t> write(serializer& out);
    asio::awaitable<std::size_t> read_some(reply_parser& parser);

    /// Whether the last read or write failed. Throws if it was cancelled.
    bool has_failed() const;
    bool has_timed_out() const noexcept { return error_ == beast::error::timeout; }
    bool was_closed() const;

    /// Words the failure of the last read or write, if it failed.
    outcome<void> conclude(std::string_view what) const;

    bool has_unparsed() const noexcept { return unparsed_.size() > 0; }

    /// Anything to read on an idle connection is its end.
    bool has_ended_while_idle();

private:
    /// Sets the timeout of the operation that it is given to.
    asio::redirect_error_t<asio::use_awaitable_t<>> timed();

    /// Runs one of Beast's HTTP operations on the stream in use, under the timeout.
    template <class Operation>
    asio::awaitable<std::size_t> transfer(Operation operation);

    const network_options* options_;
    beast::tcp_stream tcp_;
    std::optional<asio::ssl::stream<beast::tcp_stream&>> tls_;
    // Beast sets no other limit on the line that starts a chunk, or on trailers, and throws for a
    // field of 65,533 bytes or more.
    beast::flat_buffer unparsed_{65'500};
    bool cancelled_ = false;
    beast::error_code error_;
    duration limit_{};
    duration longest_silence_{};
    time_point deadline_;
    time_point expiry_;
};

} // namespace reprise::http
