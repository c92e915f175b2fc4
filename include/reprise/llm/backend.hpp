// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/clock.hpp>
#include <reprise/retry/failure.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace reprise {

/// One question to a model. Retries never change it.
class model_request {
public:
    model_request();
    explicit model_request(std::string its_prompt, std::string its_system = {});

    std::string prompt;
    std::string system;
    std::optional<int> max_tokens; ///< Anthropic needs one, and gets 4096 if it is unset.
    std::optional<double> temperature;

    /// A JSON Schema for the answer. It goes to the provider's structured output where that takes
    /// it, and into the system prompt otherwise. `ask` sets it; it does not validate by itself.
    std::shared_ptr<const json::value> schema;

    bool stream = false;

    /// Gets the text as it arrives, on the caller's executor. Without `stream`, it gets all at
    /// once.
    std::function<void(std::string_view)> on_text;

    /// Called as each attempt after the first begins: the text so far is void.
    std::function<void()> on_restart;
};

/// A model's answer.
struct model_reply {
    std::string text;
    std::string finish_reason; ///< In the provider's words.
    token_usage usage;
};

/// What a provider's headers say about its rate limits.
struct rate_limit_status {
    std::optional<std::int64_t> remaining_requests;
    std::optional<duration> empty_for; ///< Set when a limit is used up: the time until it resets.
};

/// All that came of one request.
struct backend_reply {
    model_reply reply; ///< Partial, if there is an error.
    std::optional<failure> error;
    rate_limit_status limits;
};

/// A way to reach one model. Implementations must be safe on many threads.
class backend {
public:
    virtual ~backend() = default;

    /// Such as `anthropic/MODEL`.
    virtual const std::string& name() const noexcept = 0;

    /// Makes one request, with `feedback` appended to the prompt, and never retries. It fails by
    /// value; only cancellation is thrown. The arguments outlive the call.
    virtual asio::awaitable<backend_reply> send(const model_request& request,
                                                std::string_view feedback) = 0;
};

} // namespace reprise
