// SPDX-License-Identifier: BSL-1.0

#include <reprise/testing/loopback_provider.hpp>

#include "http/url.hpp"
#include "testing/certificate.hpp"
#include "testing/simulated_batches.hpp"
#include "text/require.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include <fcntl.h>

#include <mutex>
#include <sstream>
#include <thread>

namespace reprise::testing {
namespace {

namespace beast = boost::beast;
using tcp = asio::ip::tcp;

std::string as_chunk(std::string_view bytes) {
    std::ostringstream chunk;
    chunk << std::hex << bytes.size() << "\r\n" << bytes << "\r\n";
    return std::move(chunk).str();
}

/// The reply in the pieces in which it is written.
std::vector<std::string> wire_pieces(const received_request& request, simulated_reply reply) {
    const bool streamed = request.stream && reply.status == 200 && !reply.verbatim;
    std::string body =
        reply.verbatim || streamed ? reply.text : to_json_text(reply_body(request, reply));
    reply.headers.try_emplace("content-type", streamed ? "text/event-stream" : "application/json");
    reply.headers[streamed ? "transfer-encoding" : "content-length"] =
        streamed ? "chunked" : std::to_string(body.size());
    std::string head = text::concat("HTTP/1.1 ", std::to_string(reply.status), " Simulated\r\n");
    for (const auto& [name, value] : reply.headers) {
        head += text::concat(name, ": ", value, "\r\n");
    }
    std::vector<std::string> pieces{text::concat(head, "\r\n", streamed ? "" : body)};
    if (streamed) {
        std::ranges::transform(reply_events(request, reply), std::back_inserter(pieces), as_chunk);
        if (reply.end != simulated_reply::ending::endless_pings) {
            pieces.back() += as_chunk("");
        }
    }
    return pieces;
}

/// The provider's end of one connection.
class client_line {
public:
    client_line(tcp::socket socket, asio::ssl::context& context, bool tls)
        : stream_(std::move(socket), context), tls_(tls) {
        ::fcntl(stream_.next_layer().native_handle(), F_SETFD, FD_CLOEXEC);
        stream_.next_layer().set_option(tcp::no_delay(true));
    }

    asio::awaitable<void> greet() {
        if (tls_) {
            co_await stream_.async_handshake(asio::ssl::stream_base::server, asio::use_awaitable);
        }
    }

    asio::awaitable<received_request> read() {
        beast::http::request_parser<beast::http::string_body> parser;
        parser.body_limit(std::uint64_t{512} << 20U);
        parser.eager(true);
        std::string buffer(std::size_t{64} * 1024, '\0');
        while (!parser.is_done()) {
            auto reading = tls_ ? stream_.async_read_some(asio::buffer(buffer), asio::use_awaitable)
                                : stream_.next_layer().async_read_some(asio::buffer(buffer),
                                                                       asio::use_awaitable);
            const std::size_t size = co_await std::move(reading);
            beast::error_code error;
            unparsed_.append(buffer, 0, size);
            unparsed_.erase(0, parser.put(asio::buffer(unparsed_), error));
            if (error && error != beast::http::error::need_more) {
                throw boost::system::system_error(error);
            }
        }
        received_request request;
        request.method = std::string_view(parser.get().method_string());
        request.target = std::string_view(parser.get().target());
        for (const auto& field : parser.get()) {
            request.headers[text::lower(field.name_string())] = std::string_view(field.value());
        }
        request.body = std::move(parser.get().body());
        const char* name = SSL_get_servername(stream_.native_handle(), TLSEXT_NAMETYPE_host_name);
        request.server_name = name != nullptr ? name : "";
        co_return request;
    }

    /// Returns whether the connection stays open.
    asio::awaitable<bool> answer(const received_request& request, const simulated_reply& reply) {
        std::size_t allowed = reply.cut_after.value_or(std::string::npos);
        co_await pause(reply.delay);
        const auto pieces = wire_pieces(request, reply);
        for (const auto& piece : pieces) {
            co_await write(std::string_view(piece).substr(0, allowed));
            allowed -= std::min(allowed, piece.size());
            co_await pause(reply.gap);
        }
        const std::string ping = as_chunk(": ping\n\n");
        while (reply.end == simulated_reply::ending::endless_pings) {
            co_await write(ping);
            co_await pause(reply.gap);
        }
        co_return !reply.cut_after && !reply.close_after;
    }

private:
    asio::awaitable<std::size_t> write(std::string_view bytes) {
        return tls_ ? asio::async_write(stream_, asio::buffer(bytes), asio::use_awaitable)
                    : asio::async_write(stream_.next_layer(), asio::buffer(bytes),
                                        asio::use_awaitable);
    }

    asio::awaitable<void> pause(duration span) {
        if (span > duration::zero()) {
            asio::steady_timer timer(stream_.get_executor(), span);
            co_await timer.async_wait(asio::use_awaitable);
        }
    }

    asio::ssl::stream<tcp::socket> stream_;
    bool tls_;
    std::string unparsed_;
};

reply_function playing(std::vector<simulated_reply> script) {
    detail::require(!script.empty(), "a script needs at least one reply");
    return [script = std::move(script), next = std::size_t{0}](const received_request&) mutable {
        return script[std::min(next++, script.size() - 1)];
    };
}

} // namespace

class loopback_provider::server {
public:
    server(reply_function respond, provider_options options)
        : respond_(std::move(respond)), options_(std::move(options)), batches_(respond_, options_),
          certificate_(tls_.native_handle(), options_.certificate_names), acceptor_(context_) {
        const auto address = asio::ip::make_address(options_.address);
        detail::require(address.is_loopback(), "the simulated provider listens on loopback only");
        acceptor_ = tcp::acceptor(context_, tcp::endpoint(address, 0));
        ::fcntl(acceptor_.native_handle(), F_SETFD, FD_CLOEXEC);
        port = acceptor_.local_endpoint().port();
        url = http::origin{options_.tls, options_.address, std::to_string(port)}.to_string();
        variables = {{"ANTHROPIC_BASE_URL", url},
                     {"OPENAI_BASE_URL", url + "/v1"},
                     {"GOOGLE_GEMINI_BASE_URL", url},
                     {"SSL_CERT_FILE", certificate_.file()},
                     {"NO_PROXY", "*"},
                     {"no_proxy", "*"}};
        for (const auto* name : {"ANTHROPIC_API_KEY", "OPENAI_API_KEY", "GOOGLE_API_KEY"}) {
            variables[name] = options_.api_key;
        }
        asio::co_spawn(context_, accept(), asio::detached);
        thread_ = std::thread([this] { context_.run(); });
    }

    ~server() {
        context_.stop();
        thread_.join();
    }

    std::vector<received_request> requests() const {
        const std::lock_guard lock(mutex_);
        return requests_;
    }

    batch_service& batches() noexcept { return batches_; }

    std::uint16_t port = 0;
    std::string url;
    std::map<std::string, std::string> variables;

private:
    asio::awaitable<void> accept() {
        for (int number = 1;; ++number) {
            auto socket = co_await acceptor_.async_accept(asio::use_awaitable);
            asio::co_spawn(context_, serve(std::move(socket), number), asio::detached);
        }
    }

    asio::awaitable<void> serve(tcp::socket socket, int number) {
        client_line line(std::move(socket), tls_, options_.tls);
        co_await line.greet();
        for (bool open = true; open;) {
            received_request request = co_await line.read();
            request.connection = number;
            const simulated_reply reply = decide(request);
            open = co_await line.answer(request, reply);
        }
    }

    simulated_reply decide(received_request& request) {
        if (is_batch_call(request)) {
            request.protocol = request.target.starts_with("/v1/messages") ? "anthropic" : "openai";
            request.protocol =
                text::contains(request.target, "/v1beta/") ? "gemini" : request.protocol;
            keep(request);
            return batches_.serve(request);
        }
        auto refused = examine_request(request, options_.api_key);
        keep(request);
        return refused ? std::move(*refused) : respond_(request);
    }

    void keep(const received_request& request) {
        if (options_.keep_requests) {
            const std::lock_guard lock(mutex_);
            requests_.push_back(request);
        }
    }

    reply_function respond_;
    provider_options options_;
    batch_service batches_;
    asio::ssl::context tls_{asio::ssl::context::tls_server};
    certificate certificate_;
    mutable std::mutex mutex_;
    std::vector<received_request> requests_;
    asio::io_context context_;
    tcp::acceptor acceptor_;
    std::thread thread_;
};

loopback_provider::loopback_provider(reply_function respond, provider_options options)
    : server_(std::make_unique<server>(std::move(respond), std::move(options))) {}

loopback_provider::loopback_provider(std::vector<simulated_reply> script, provider_options options)
    : loopback_provider(playing(std::move(script)), std::move(options)) {}

loopback_provider::~loopback_provider() = default;

const std::string& loopback_provider::url() const noexcept {
    return server_->url;
}

std::uint16_t loopback_provider::port() const noexcept {
    return server_->port;
}

const std::map<std::string, std::string>& loopback_provider::variables() const noexcept {
    return server_->variables;
}

network_options loopback_provider::network() const {
    network_options options;
    options.variables = [all = variables()](const std::string& name) {
        return all.contains(name) ? all.at(name) : std::string();
    };
    return options;
}

std::vector<received_request> loopback_provider::requests() const {
    return server_->requests();
}

std::vector<received_batch> loopback_provider::batches() const {
    return server_->batches().all();
}

void loopback_provider::release_batches() {
    server_->batches().release();
}

} // namespace reprise::testing
