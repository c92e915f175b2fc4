// SPDX-License-Identifier: BSL-1.0

#include "http/transport/timed_stream.hpp"

#include <reprise/cancellation.hpp>

#include "http/transport/connect_race.hpp"
#include "text/system/shortage.hpp"
#include "text/time_text.hpp"

#include <boost/asio/deferred.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/http/read.hpp>

namespace reprise::http {

timed_stream::timed_stream(const asio::any_io_executor& executor, detail::alarm_queue& deadlines,
                           const network_options& options)
    : options_(&options), socket_(executor, deadlines) {
    unparsed_.reserve(std::size_t{16} * 1024);
}

/// It shows the operation no cancellation slot: Beast forgets a cancellation that comes between two
/// of its reads, while a closed socket stays so.
template <class Handler>
class timed_stream::completion {
public:
    using executor_type = asio::associated_executor_t<Handler>;

    completion(timed_stream& stream, Handler handler)
        : stream_(&stream), handler_(std::move(handler)) {}

    executor_type get_executor() const noexcept { return asio::get_associated_executor(handler_); }

    void operator()(beast::error_code error, std::size_t /*transferred*/ = 0) {
        const auto ending = stream_->socket_.end_operation();
        stream_->cancelled_ = ending == timed_socket::ending::cancelled;
        stream_->error_ = ending == timed_socket::ending::timed_out ? beast::error::timeout : error;
        std::move(handler_)();
    }

private:
    timed_stream* stream_;
    Handler handler_;
};

template <class Start>
auto timed_stream::timed(Start start) {
    const auto initiate = [this, start]<class Handler>(Handler handler) {
        if (auto slot = asio::get_associated_cancellation_slot(handler); slot.is_connected()) {
            slot.assign([this](asio::cancellation_type) { socket_.cancel_operation(); });
        }
        expiry_ = longest_silence_ == longest_duration
                      ? deadline_
                      : std::min(deadline_, std::chrono::steady_clock::now() + longest_silence_);
        socket_.begin_operation(expiry_);
        start(completion<Handler>(*this, std::move(handler)));
    };
    return asio::async_initiate<const asio::deferred_t&, void()>(initiate, asio::deferred);
}

template <class Start>
auto timed_stream::transfer(Start start) {
    return timed([this, start](auto done) {
        if (tls_) {
            start(*tls_, std::move(done));
        } else {
            start(socket_, std::move(done));
        }
    });
}

asio::awaitable<outcome<void>> timed_stream::connect(const host_lookup& host) {
    auto addresses = co_await host.addresses(options_->connect_timeout);
    if (!addresses) {
        co_return addresses.error();
    }
    begin(options_->connect_timeout);
    expiry_ = deadline_;
    auto connecting = connect_to_any(socket_.get_executor(), std::move(*addresses), limit_);
    connect_result connected = co_await std::move(connecting);
    if (connected.socket) {
        socket_.adopt(std::move(*connected.socket));
        round_trip_ = connected.round_trip;
    } else {
        host.forget(); // It may have moved.
        error_ = connected.error ? connected.error : beast::error::timeout;
    }
    co_return conclude("cannot connect to " + host.target().authority(true));
}

asio::awaitable<outcome<void>> timed_stream::handshake(const origin& target,
                                                       asio::ssl::context& context) {
    unparsed_.clear(); // What a proxy sent past its reply must not pass for the server's.
    auto& tls = tls_.emplace(socket_, context);
    SSL* ssl = tls.native_handle();
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), target.host.c_str()) != 1) {
        SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
        if (SSL_set1_host(ssl, target.host.c_str()) != 1 ||
            SSL_set_tlsext_host_name(ssl, target.host.c_str()) != 1) {
            co_return failure(failure_kind::bad_request, "the host name cannot be used with TLS");
        }
    }
    begin(options_->handshake_timeout);
    co_await timed(
        [&](auto done) { tls.async_handshake(asio::ssl::stream_base::client, std::move(done)); });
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

asio::awaitable<void> timed_stream::write(std::string_view first, std::string_view second) {
    const std::array both{asio::buffer(first), asio::buffer(second)};
    co_await transfer(
        [&both](auto& stream, auto done) { asio::async_write(stream, both, std::move(done)); });
}

asio::awaitable<void> timed_stream::read_some(reply_parser& parser) {
    co_await transfer([this, &parser](auto& stream, auto done) {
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

} // namespace reprise::http
