// SPDX-License-Identifier: BSL-1.0

#include "http/timed_stream.hpp"

#include <reprise/retry/detail/retry_run.hpp>

#include "http/resolve.hpp"
#include "text/platform.hpp"
#include "text/shortage.hpp"
#include "text/time_text.hpp"

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/write.hpp>

namespace reprise::http {
namespace {

/// Keep-alive probes stop a NAT from dropping the connection while a model thinks.
void tune(asio::ip::tcp::socket& socket) {
    boost::system::error_code ignored;
    socket.set_option(asio::ip::tcp::no_delay(true), ignored);
    socket.set_option(asio::socket_base::keep_alive(true), ignored);
    platform::tune_socket(static_cast<std::uintptr_t>(socket.native_handle()));
}

} // namespace

timed_stream::timed_stream(const asio::any_io_executor& executor, const network_options& options)
    : options_(&options), tcp_(executor) {
    unparsed_.reserve(std::size_t{16} * 1024);
}

asio::awaitable<outcome<void>> timed_stream::connect(const origin& target) {
    auto addresses = co_await resolve(target, options_->connect_timeout);
    if (!addresses) {
        co_return addresses.error();
    }
    outcome<void> result;
    for (const auto& address : *addresses) {
        begin(options_->connect_timeout);
        tcp_.close();
        tcp_.socket().open(address.protocol(), error_);
        if (!error_) {
            tune(tcp_.socket());
            co_await tcp_.async_connect(address, timed());
        }
        result = conclude("cannot connect to " + target.authority(true));
        if (result) {
            break;
        }
    }
    co_return result;
}

asio::awaitable<outcome<void>> timed_stream::handshake(const origin& target,
                                                       asio::ssl::context& context) {
    unparsed_.clear(); // What a proxy sent past its reply must not pass for the server's.
    auto& tls = tls_.emplace(tcp_, context);
    SSL* ssl = tls.native_handle();
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), target.host.c_str()) != 1) {
        SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
        if (SSL_set1_host(ssl, target.host.c_str()) != 1 ||
            SSL_set_tlsext_host_name(ssl, target.host.c_str()) != 1) {
            co_return failure(failure_kind::bad_request, "the host name cannot be used with TLS");
        }
    }
    begin(options_->handshake_timeout);
    co_await tls.async_handshake(asio::ssl::stream_base::client, timed());
    auto result = conclude("the TLS handshake failed");
    const long verdict = SSL_get_verify_result(ssl);
    if (verdict == X509_V_OK) {
        co_return result;
    }
    const bool other_host =
        verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH;
    co_return failure(
        failure_kind::network,
        text::concat("the server's certificate ",
                     other_host ? "is for another host than " + target.host : "is not trusted",
                     " (", X509_verify_cert_error_string(verdict), ")",
                     other_host ? ""
                                : "; to trust a private authority, name its file in SSL_CERT_FILE"))
        .as_permanent();
}

void timed_stream::begin(duration limit, duration longest_silence) {
    limit_ = limit;
    longest_silence_ = longest_silence;
    deadline_ = std::chrono::steady_clock::now() + limit;
}

asio::redirect_error_t<asio::use_awaitable_t<>> timed_stream::timed() {
    expiry_ = std::min(deadline_, std::chrono::steady_clock::now() + longest_silence_);
    tcp_.expires_at(expiry_);
    return asio::redirect_error(asio::use_awaitable, error_);
}

template <class Operation>
asio::awaitable<std::size_t> timed_stream::transfer(Operation operation) {
    const auto start = [this, operation](auto handler) {
        // Beast forgets a cancellation that comes between two of its reads; a closed socket stays
        // so.
        if (auto slot = asio::get_associated_cancellation_slot(handler); slot.is_connected()) {
            slot.assign([this](asio::cancellation_type) {
                cancelled_ = true;
                tcp_.close();
            });
        }
        auto done = asio::bind_cancellation_slot(asio::cancellation_slot(), std::move(handler));
        if (tls_) {
            operation(*tls_, std::move(done));
        } else {
            operation(tcp_, std::move(done));
        }
    };
    auto token = timed();
    return asio::async_initiate<decltype(token), void(beast::error_code, std::size_t)>(start,
                                                                                       token);
}

asio::awaitable<std::size_t> timed_stream::write(serializer& out) {
    return transfer([&out](auto& stream, auto done) {
        beast::http::async_write(stream, out, std::move(done));
    });
}

asio::awaitable<std::size_t> timed_stream::read_some(reply_parser& parser) {
    return transfer([this, &parser](auto& stream, auto done) {
        beast::http::async_read_some(stream, unparsed_, parser.for_reading(), std::move(done));
    });
}

bool timed_stream::has_failed() const {
    if (cancelled_ || error_ == asio::error::operation_aborted) {
        detail::throw_cancelled();
    }
    return error_ && error_ != beast::http::error::need_buffer;
}

bool timed_stream::was_closed() const {
    return error_ == asio::error::eof || error_ == asio::ssl::error::stream_truncated ||
           error_ == beast::http::error::end_of_stream ||
           error_ == beast::http::error::partial_message;
}

outcome<void> timed_stream::conclude(std::string_view what) const {
    if (!has_failed()) {
        return {};
    }
    if (has_timed_out()) {
        const bool silent = expiry_ < deadline_;
        return failure(failure_kind::timeout,
                       text::concat(what, silent ? ": silent for " : ": timed out after ",
                                    text::format_duration(silent ? longest_silence_ : limit_)));
    }
    if (was_closed()) {
        return failure(failure_kind::network, text::concat(what, ": the connection was closed"));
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
    failure lost(failure_kind::network, text::concat(what, ": ", error_.message()));
    lost.scope = detail::is_shortage(error_) ? failure_scope::machine : lost.scope;
    return lost;
}

bool timed_stream::has_ended_while_idle() {
    char byte = 0;
    boost::system::error_code error;
    auto& socket = tcp_.socket();
    if (!socket.non_blocking()) {
        socket.non_blocking(true, error);
    }
    if (!error) {
        socket.receive(asio::buffer(&byte, 1), asio::socket_base::message_peek, error);
    }
    return error != asio::error::would_block;
}

} // namespace reprise::http
