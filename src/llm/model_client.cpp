// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/model_client.hpp>

#include "llm/protocols/http_backend.hpp"
#include "llm/protocols/providers.hpp"

namespace reprise {

model_options::model_options() = default;

struct model_client::shared {
    std::shared_ptr<http::client> client;
    std::shared_ptr<clock> time;
    std::mutex mutex;
    std::map<std::string, rate_gate> gates;
    std::map<std::string, std::shared_ptr<detail::server_quirks>> quirks;
};

model_client::model_client(asio::any_io_executor executor, network_options network,
                           std::shared_ptr<clock> time)
    : shared_(std::make_shared<shared>()) {
    shared_->client = std::make_shared<http::client>(std::move(executor), std::move(network));
    shared_->time = std::move(time);
}

reprise::model model_client::model(std::string_view name, const model_options& options) const {
    auto to = detail::find_endpoint(name, options, shared_->client->options().variables);
    shared_->client->prepare(to.base.origin);
    const std::lock_guard lock(shared_->mutex);
    const auto& gate = shared_->gates
                           .try_emplace(text::concat(to.base.origin.to_string(), " ", name),
                                        rate_limits(), shared_->time)
                           .first->second;
    to.quirks =
        shared_->quirks
            .try_emplace(text::concat(to.base.origin.to_string(), to.base.path, " ", to.source()),
                         to.quirks)
            .first->second;
    gate.restrict_to(options.limits);
    return reprise::model(std::make_shared<detail::http_backend>(shared_->client, std::move(to)),
                          gate);
}

} // namespace reprise
