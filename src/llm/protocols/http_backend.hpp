// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/client.hpp"
#include "llm/protocols/protocol.hpp"

#include <boost/asio/error.hpp>

namespace reprise::detail {

class reply_reader;

/// The backend of every built-in provider: a protocol over the HTTP client.
class http_backend final : public backend {
public:
    http_backend(std::shared_ptr<http::client> client, endpoint to)
        : client_(std::move(client)), to_(std::move(to)),
          connections_(&client_->connections_to(to_.base.origin)) {}

    const std::string& name() const noexcept override { return to_.name; }
    asio::awaitable<backend_reply> send(const model_request& request,
                                        std::string_view feedback) override {
        return send_watched(request, feedback, nullptr);
    }

    std::shared_ptr<batch_api> batch_interface() const override;
    const concurrency_limit* connections() const noexcept override { return connections_; }
    std::vector<std::string> secrets() const override { return to_.key.values(); }

    std::string additions() const override {
        return to_.extra.empty() ? "" : to_json_text(to_.extra);
    }
    bool honours(request_feature feature) const noexcept override {
        return to_.speaks->has(feature);
    }

    std::optional<failure> objection_to(const model_request& request) const override {
        return to_.speaks->objection_to(to_, request);
    }

    const std::shared_ptr<http::client>& client() const noexcept { return client_; }
    const endpoint& target() const noexcept { return to_; }

private:
    bool can_withhold_request() const noexcept override { return true; }
    asio::awaitable<backend_reply> send_watched(const model_request& request,
                                                std::string_view feedback,
                                                send_watcher* watcher) override;

    asio::awaitable<std::optional<failure>> objection_to_images(http::request like) const;
    http::request message_for(const request_content& content, reply_reader& reader) const;
    backend_reply completed(backend_reply result, const model_request& request,
                            const request_form& form) const;

    std::shared_ptr<http::client> client_;
    endpoint to_;
    const concurrency_limit* connections_;
};

/// How a stream leaves when it is cancelled, with the tokens that the provider had counted by then.
struct cancelled_stream : boost::system::system_error {
    explicit cancelled_stream(token_usage so_far)
        : system_error(asio::error::operation_aborted), usage(so_far) {}

    token_usage usage;
};

} // namespace reprise::detail
