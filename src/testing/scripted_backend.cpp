// SPDX-License-Identifier: BSL-1.0

#include <reprise/testing/scripted_backend.hpp>

#include "testing/simulated_protocols.hpp"
#include "text/require.hpp"

namespace reprise::testing {

scripted_backend::scripted_backend(std::vector<outcome<std::string>> script, std::string name)
    : script_(std::move(script)), name_(std::move(name)) {
    detail::require(!script_.empty(), "a script needs at least one answer");
}

asio::awaitable<backend_reply> scripted_backend::send(const model_request& request,
                                                      std::string_view feedback) {
    const std::string prompt = request.prompt + std::string(feedback);
    std::unique_lock lock(mutex_);
    const auto& next = script_[std::min(prompts_.size(), script_.size() - 1)];
    prompts_.push_back(prompt);
    lock.unlock();
    backend_reply result;
    if (next) {
        result.reply = {*next, "stop", {simulated_tokens(prompt), simulated_tokens(*next)}};
        if (request.on_text) {
            request.on_text(*next);
        }
    } else {
        result.error = next.error();
    }
    co_return result;
}

std::vector<std::string> scripted_backend::prompts() const {
    const std::lock_guard lock(mutex_);
    return prompts_;
}

} // namespace reprise::testing
