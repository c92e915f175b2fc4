// SPDX-License-Identifier: BSL-1.0

#include "http/connection.hpp"

#include <reprise/retry/detail/retry_run.hpp>

#include "http/proxy.hpp"
#include "http/resolve.hpp"
#include "http/response_parser.hpp"
#include "http/watchdog.hpp"
#include "text/time_text.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>

#include <utility>

#include <fcntl.h>
#include <netinet/tcp.h>

namespace reprise::http {
namespace {

using tcp = asio::ip::tcp;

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
        : options_(&options), socket_(executor), watchdog_(executor) {}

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
        const std::string head = connect_request(proxy, target);
        response reply;
        response_parser parser(reply, options_->max_reply_size, true);
        outcome<void> parsed;
        watchdog_.arm(socket_.native_handle(), options_->handshake_timeout);
        co_await write(head);
        while (!error_ && parsed && !parser.is_done()) {
            const std::size_t size = co_await read();
            parsed = parser.feed(std::string_view(buffer_.data(), size));
        }
        const std::string who = "the proxy " + proxy.origin.authority(true);
        if (auto result = conclude("no tunnel from " + who, options_->handshake_timeout);
            !result || !parsed) {
            co_return result ? parsed : result;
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

    asio::awaitable<outcome<void>> exchange(const request& message, std::string head,
                                            response& reply) {
        const duration limit =
            message.streamed ? options_->stream_timeout : options_->reply_timeout;
        watchdog_.arm(socket_.native_handle(), limit,
                      message.streamed ? options_->idle_timeout : longest_duration);
        // One write for a small request makes one TLS record and one packet.
        const bool small = message.body.size() <= buffer_.size();
        co_await write(small ? head.append(message.body) : head);
        if (!small && !error_) {
            co_await write(message.body);
        }
        if (message.source.read && !error_) {
            co_await write_source(message.source);
        }
        // A server may refuse a request, and close, before it has read all of it: read on.
        const bool sent = !error_;
        throw_if_aborted();

        response_parser parser(reply, message.body_sink ? SIZE_MAX : options_->max_reply_size);
        outcome<void> parsed;
        reading wanted = reading::more;
        dead = true;
        while (parsed && !parser.is_done() && wanted != reading::abandoned) {
            const std::size_t size = co_await read();
            if (error_) {
                break;
            }
            dead = false;
            parsed = parser.feed(std::string_view(buffer_.data(), size));
            if (message.streamed) {
                watchdog_.heard();
            }
            if (message.body_sink && parsed && parser.has_header()) {
                parsed = co_await drain(message, reply, false);
            }
            if (message.on_body && parser.has_header()) {
                const reading before = std::exchange(wanted, message.on_body(reply));
                if (wanted == reading::finished && before == reading::more) {
                    watchdog_.arm(socket_.native_handle(), std::chrono::seconds(1));
                }
            }
        }
        const bool closed =
            error_ == asio::error::eof || error_ == asio::ssl::error::stream_truncated;
        auto ended = conclude(dead ? "no reply" : "the reply was cut off", limit);
        const bool timed_out = !ended && ended.error().kind == failure_kind::timeout;
        if (closed && !timed_out) {
            parser.end_of_input();
        }
        dead = dead && !timed_out;
        reusable = sent && ended && parser.keeps_alive();
        idle_since_ = std::chrono::steady_clock::now();
        if (parser.is_done() && message.body_sink) {
            co_return co_await drain(message, reply, true);
        }
        if (parser.is_done() || wanted != reading::more) {
            co_return outcome<void>();
        }
        co_return parsed ? ended : parsed;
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
        return tls_ ? tls_->async_read_some(asio::buffer(buffer_), token())
                    : socket_.async_read_some(asio::buffer(buffer_), token());
    }

    asio::awaitable<std::size_t> write(std::string_view bytes) {
        return tls_ ? asio::async_write(*tls_, asio::buffer(bytes), token())
                    : asio::async_write(socket_, asio::buffer(bytes), token());
    }

    asio::awaitable<void> write_source(const body_source& source) {
        for (std::uint64_t offset = 0; offset < source.size && !error_;) {
            const std::string piece = co_await source.read(offset);
            if (piece.empty()) {
                throw std::runtime_error("the body of a request is shorter than its stated size");
            }
            offset += piece.size();
            co_await write(piece);
            watchdog_.heard();
        }
        if (!error_) {
            co_await write(source.ending);
        }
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
        const bool closed =
            error_ == asio::error::eof || error_ == asio::ssl::error::stream_truncated;
        return failure(
            failure_kind::network,
            text::concat(what, ": ", closed ? "the connection was closed" : error_.message()));
    }

    const network_options* options_;
    tcp::socket socket_;
    std::optional<asio::ssl::stream<tcp::socket&>> tls_;
    watchdog watchdog_; // After the socket, so that it stops watching first.
    boost::system::error_code error_;
    time_point idle_since_;
    std::array<char, std::size_t{16} * 1024> buffer_{};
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

asio::awaitable<outcome<void>> connection::exchange(const request& message, std::string head,
                                                    response& reply) {
    return stream_->exchange(message, std::move(head), reply);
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
