// SPDX-License-Identifier: BSL-1.0

#include "http/connection.hpp"

#include <reprise/retry/detail/retry_run.hpp>

#include "http/beast_messages.hpp"
#include "http/resolve.hpp"
#include "http/watchdog.hpp"
#include "text/time_text.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/write.hpp>

#include <utility>

#include <fcntl.h>
#include <netinet/tcp.h>

namespace reprise::http {
namespace {

using tcp = asio::ip::tcp;
using serializer = beast::http::request_serializer<beast::http::buffer_body>;

/// Keep-alive probes stop a NAT from dropping the connection while a model thinks.
void tune(tcp::socket& socket) {
    const int descriptor = socket.native_handle();
    const auto set = [&](int level, int option, int value) {
        ::setsockopt(descriptor, level, option, &value, sizeof value);
    };
    ::fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    set(IPPROTO_TCP, TCP_NODELAY, 1);
    set(SOL_SOCKET, SO_KEEPALIVE, 1);
#ifdef TCP_KEEPIDLE
    set(IPPROTO_TCP, TCP_KEEPIDLE, 60);
    set(IPPROTO_TCP, TCP_KEEPINTVL, 15);
    set(IPPROTO_TCP, TCP_KEEPCNT, 4);
#endif
}

} // namespace

class connection::stream {
public:
    stream(const asio::any_io_executor& executor, const network_options& options)
        : options_(&options), socket_(executor), watchdog_(executor) {
        unparsed_.reserve(std::size_t{16} * 1024);
    }

    bool dead = false;
    bool reusable = false;

    asio::awaitable<outcome<void>> connect(const origin& target) {
        auto addresses = co_await resolve(target, options_->connect_timeout);
        if (!addresses) {
            co_return addresses.error();
        }
        outcome<void> result;
        for (const auto& address : *addresses) {
            socket_ = tcp::socket(socket_.get_executor());
            socket_.open(address.protocol(), error_);
            if (!error_) {
                tune(socket_);
                watchdog_.arm(socket_.native_handle(), options_->connect_timeout);
                co_await socket_.async_connect(address, token());
            }
            result =
                conclude("cannot connect to " + target.authority(true), options_->connect_timeout);
            if (result) {
                break;
            }
        }
        co_return result;
    }

    asio::awaitable<outcome<void>> tunnel(const url& proxy, const origin& target) {
        beast_request asking = connect_request(proxy, target);
        serializer out(asking);
        response reply;
        watchdog_.arm(socket_.native_handle(), options_->handshake_timeout);
        co_await write(asking, out, {}, false);
        parser_.start(options_->max_reply_size, false);
        while (!error_ && !parser_.has_header()) {
            parser_.for_reading().skip(true);
            co_await read();
            take_read(reply);
        }
        const std::string who = "the proxy " + proxy.origin.authority(true);
        if (auto result = conclude("no tunnel from " + who, options_->handshake_timeout); !result) {
            co_return result;
        }
        if (reply.is_success()) {
            co_return outcome<void>();
        }
        failure refused(failure_kind::network, text::concat(who, " refused the tunnel with HTTP ",
                                                            std::to_string(reply.status)));
        refused.permanent = reply.status == 403 || reply.status == 407;
        co_return refused;
    }

    asio::awaitable<outcome<void>> handshake(const origin& target, asio::ssl::context& context) {
        auto& tls = tls_.emplace(socket_, context);
        SSL* ssl = tls.native_handle();
        if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), target.host.c_str()) != 1) {
            SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
            if (SSL_set1_host(ssl, target.host.c_str()) != 1 ||
                SSL_set_tlsext_host_name(ssl, target.host.c_str()) != 1) {
                co_return failure(failure_kind::bad_request,
                                  "the host name cannot be used with TLS");
            }
        }
        watchdog_.arm(socket_.native_handle(), options_->handshake_timeout);
        co_await tls.async_handshake(asio::ssl::stream_base::client, token());
        auto result = conclude("the TLS handshake failed", options_->handshake_timeout);
        const long verdict = SSL_get_verify_result(ssl);
        if (verdict == X509_V_OK) {
            co_return result;
        }
        const bool other_host =
            verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH;
        co_return failure(
            failure_kind::network,
            text::concat(
                "the server's certificate ",
                other_host ? "is for another host than " + target.host : "is not trusted", " (",
                X509_verify_cert_error_string(verdict), ")",
                other_host ? "" : "; to trust a private authority, name its file in SSL_CERT_FILE"))
            .as_permanent();
    }

    asio::awaitable<outcome<void>> exchange(const request& message, response& reply) {
        const duration limit =
            message.streamed ? options_->stream_timeout : options_->reply_timeout;
        watchdog_.arm(socket_.native_handle(), limit,
                      message.streamed ? options_->idle_timeout : longest_duration);
        beast_request outgoing = head_of(message);
        serializer out(outgoing);
        if (message.source.read) {
            co_await write_in_pieces(outgoing, out, message);
        } else {
            co_await write(outgoing, out, message.body, false);
        }
        // A server may refuse a request, and close, before it has read all of it: read on.
        const bool sent = !error_;
        throw_if_aborted();
        error_.clear();
        parser_.start(message.body_sink ? UINT64_MAX : options_->max_reply_size,
                      !message.streamed && !message.on_body);
        outcome<void> drained;
        reading wanted = reading::more;
        while (!error_ && drained && !parser_.is_done() && wanted != reading::abandoned) {
            co_await read();
            take_read(reply);
            if (message.streamed) {
                watchdog_.heard();
            }
            if (message.body_sink && !error_ && parser_.has_header()) {
                drained = co_await drain(message, reply, false);
            }
            if (message.on_body && parser_.has_header()) {
                const reading before = std::exchange(wanted, message.on_body(reply));
                if (wanted == reading::finished && before == reading::more) {
                    watchdog_.arm(socket_.native_handle(), std::chrono::seconds(1));
                }
            }
        }
        auto ended = conclude(parser_.has_heard() ? "the reply was cut off" : "no reply", limit);
        const bool timed_out = !ended && ended.error().kind == failure_kind::timeout;
        if (was_closed()) {
            parser_.end_of_input();
        }
        // The end that a timeout brings about is no end of a body.
        const bool whole = parser_.is_done() && (!timed_out || parser_.keeps_alive());
        dead = !parser_.has_heard() && !timed_out;
        reusable = sent && ended && parser_.keeps_alive() && unparsed_.size() == 0;
        idle_since_ = std::chrono::steady_clock::now();
        if (whole && message.body_sink) {
            co_return co_await drain(message, reply, true);
        }
        if (whole || wanted != reading::more) {
            co_return outcome<void>();
        }
        co_return drained ? ended : drained;
    }

    bool is_stale() {
        if (std::chrono::steady_clock::now() - idle_since_ > options_->keep_idle_for) {
            return true;
        }
        // Anything to read on an idle connection is its end.
        char byte = 0;
        return ::recv(socket_.native_handle(), &byte, 1, MSG_PEEK | MSG_DONTWAIT) >= 0 ||
               errno != EAGAIN;
    }

private:
    asio::redirect_error_t<asio::use_awaitable_t<>> token() {
        return asio::redirect_error(asio::use_awaitable, error_);
    }

    asio::awaitable<std::size_t> read() {
        auto& parser = parser_.for_reading();
        return tls_ ? beast::http::async_read_some(*tls_, unparsed_, parser, token())
                    : beast::http::async_read_some(socket_, unparsed_, parser, token());
    }

    void take_read(response& reply) {
        pass_over_need_buffer();
        parser_.hand_over(reply);
    }

    /// Writes what `out` has not yet written of `outgoing`, as far as the end of `piece`.
    asio::awaitable<std::size_t> write(beast_request& outgoing, serializer& out,
                                       std::string_view piece, bool more) {
        // A body's buffer is not const, since parsers use the same type.
        outgoing.body().data = piece.empty() ? nullptr : const_cast<char*>(piece.data());
        outgoing.body().size = piece.size();
        outgoing.body().more = more;
        return tls_ ? beast::http::async_write(*tls_, out, token())
                    : beast::http::async_write(socket_, out, token());
    }

    asio::awaitable<void> write_in_pieces(beast_request& outgoing, serializer& out,
                                          const request& message) {
        const body_source& source = message.source;
        std::string piece = message.body;
        for (std::uint64_t offset = 0;;) {
            if (!piece.empty()) {
                co_await write(outgoing, out, piece, true);
                pass_over_need_buffer();
                watchdog_.heard();
            }
            if (error_ || offset >= source.size) {
                break;
            }
            piece = co_await source.read(offset);
            if (piece.empty()) {
                throw std::runtime_error("the body of a request is shorter than its stated size");
            }
            offset += piece.size();
        }
        if (!error_) {
            co_await write(outgoing, out, source.ending, false);
        }
    }

    /// That is how Beast asks for the next piece of a body, or for room for one.
    void pass_over_need_buffer() {
        if (error_ == beast::http::error::need_buffer) {
            error_.clear();
        }
    }

    bool was_closed() const {
        return error_ == asio::error::eof || error_ == asio::ssl::error::stream_truncated ||
               error_ == beast::http::error::end_of_stream ||
               error_ == beast::http::error::partial_message;
    }

    /// Hands the body so far to the request's sink, if it is the last piece or a large one.
    asio::awaitable<outcome<void>> drain(const request& message, response& reply, bool last) {
        constexpr std::size_t piece_size = std::size_t{256} * 1024;
        if (!reply.is_success() && reply.body.size() > options_->max_reply_size) {
            co_return failure(failure_kind::invalid_response, "the error reply is too large");
        }
        if (reply.is_success() && (last || reply.body.size() >= piece_size)) {
            std::string piece = std::exchange(reply.body, {});
            co_await message.body_sink(std::move(piece));
        }
        co_return outcome<void>();
    }

    void throw_if_aborted() const {
        if (error_ == asio::error::operation_aborted) {
            detail::throw_cancelled();
        }
    }

    /// Ends a watched phase, and words its failure.
    outcome<void> conclude(std::string_view what, duration limit) {
        const auto alarm = watchdog_.disarm();
        throw_if_aborted();
        if (alarm == watchdog::alarm::silence) {
            return failure(
                failure_kind::timeout,
                text::concat(what, ": silent for ", text::format_duration(options_->idle_timeout)));
        }
        if (alarm == watchdog::alarm::deadline) {
            return failure(failure_kind::timeout,
                           text::concat(what, ": timed out after ", text::format_duration(limit)));
        }
        if (!error_) {
            return {};
        }
        if (was_closed()) {
            return failure(failure_kind::network,
                           text::concat(what, ": the connection was closed"));
        }
        if (error_ == beast::http::error::body_limit) {
            return failure(failure_kind::invalid_response,
                           text::concat("the reply is larger than the limit of ",
                                        std::to_string(options_->max_reply_size), " bytes"))
                .as_permanent();
        }
        if (error_.category() == make_error_code(beast::http::error::bad_status).category()) {
            return failure(failure_kind::invalid_response,
                           "the reply is not valid HTTP: " + error_.message());
        }
        return failure(failure_kind::network, text::concat(what, ": ", error_.message()));
    }

    const network_options* options_;
    tcp::socket socket_;
    std::optional<asio::ssl::stream<tcp::socket&>> tls_;
    watchdog watchdog_; // After the socket, so that it stops watching first.
    boost::system::error_code error_;
    time_point idle_since_;
    // Beast sets no other limit on the line that starts a chunk, or on trailers.
    beast::flat_buffer unparsed_{std::size_t{128} * 1024};
    reply_parser parser_;
};

connection::connection(const asio::any_io_executor& executor, const network_options& options)
    : stream_(std::make_unique<stream>(executor, options)) {}

connection::~connection() = default;

asio::awaitable<outcome<void>> connection::open(origin target, std::optional<url> proxy,
                                                std::shared_ptr<asio::ssl::context> tls) {
    const origin& first_hop = proxy ? proxy->origin : target;
    auto result = co_await stream_->connect(first_hop);
    if (result && proxy) {
        result = co_await stream_->tunnel(*proxy, target);
    }
    if (result && tls) {
        result = co_await stream_->handshake(target, *tls);
    }
    co_return result;
}

asio::awaitable<outcome<void>> connection::exchange(const request& message, response& reply) {
    return stream_->exchange(message, reply);
}

bool connection::was_dead() const noexcept {
    return stream_->dead;
}

bool connection::is_reusable() const noexcept {
    return stream_->reusable;
}

bool connection::is_stale() {
    return stream_->is_stale();
}

} // namespace reprise::http
