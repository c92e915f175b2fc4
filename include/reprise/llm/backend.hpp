// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/clock.hpp>
#include <reprise/retry/concurrency_limit.hpp>
#include <reprise/retry/failure.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace reprise {

class batch_api;

/// How many of the earlier answers to a request failed, in the ways that change how it is put.
struct earlier_answers {
    int cut_off = 0; ///< Those that reached a limit on tokens.
    int invalid = 0; ///< Those that broke a rule.
};

/// One question to a model. Retries never change it.
class model_request {
public:
    /// With an empty prompt, which must be filled in.
    model_request();

    /// Sets `prompt` and `system`.
    explicit model_request(std::string its_prompt, std::string its_system = {});

    std::string prompt; ///< The user's turn. It may not be blank.
    std::string system; ///< The system prompt; may be empty.

    /// Never raised. Anthropic needs one: if it is unset, it gets 4096, and more after a cut.
    std::optional<int> max_tokens;

    /// Unset leaves it to the provider.
    std::optional<double> temperature;

    /// A JSON Schema for the answer. It is fitted to the provider's structured output, or else
    /// goes into the system prompt. `ask` sets it; it does not validate by itself.
    std::shared_ptr<const json::value> schema;

    /// Fields that will be read from the answer, as `a.b`, or `*` for any. Fitting leaves room for
    /// those that the schema does not declare. `ask` adds the validator's.
    std::vector<std::string> fields_read;

    /// For a backend to read. A call sets it from its attempt.
    earlier_answers earlier;

    bool stream = false; ///< Whether the answer is asked for as a stream.

    /// Gets the text as it arrives, on the caller's executor or a strand over it. Without `stream`,
    /// it gets all at once. A hedge gives it nothing; if that wins, `ask` restarts and gives it
    /// all.
    std::function<void(std::string_view)> on_text;

    /// Called as each attempt after the first begins: the text so far is void.
    std::function<void()> on_restart;
};

/// A model's answer.
struct model_reply {
    std::string text;          ///< Without the model's separate reasoning.
    std::string finish_reason; ///< In the provider's words.
    token_usage usage;         ///< What the call was billed for.
};

/// What a provider's headers say about its rate limits.
struct rate_limit_status {
    std::optional<std::int64_t> remaining_requests; ///< Before the limit is reached.
    std::optional<duration> empty_for; ///< Set when a limit is used up: the time until it resets.
};

/// All that came of one request.
struct backend_reply {
    model_reply reply;            ///< Partial, if there is an error.
    std::optional<failure> error; ///< Empty if the answer is whole.
    rate_limit_status limits;     ///< For the rate gate.

    /// With an error: the model was never reached, and the request may be made again after this
    /// wait, within the same attempt.
    std::optional<duration> resend_after{};

    /// For the user, through the trace.
    std::string warning{};
};

/// A way to reach one model. Implementations must be safe on many threads.
class backend {
public:
    virtual ~backend() = default;

    /// Such as `anthropic/MODEL`.
    virtual const std::string& name() const noexcept = 0;

    /// Makes one request, with `feedback` appended to the prompt, and never retries.
    ///
    /// - Ownership: the backend and the arguments outlive the call.
    /// - Executor: the caller's, which it must not block.
    /// - Errors: by value, in `backend_reply::error`.
    /// - Cancellation: it must end soon, and leave as `operation_aborted`.
    virtual asio::awaitable<backend_reply> send(const model_request& request,
                                                std::string_view feedback) = 0;

    /// The same model's batch interface, or null if it has none.
    virtual std::shared_ptr<batch_api> batch_interface() const { return nullptr; }

    /// The limit in which a call takes a place for each `send`, valid as long as the backend; or
    /// null.
    virtual const concurrency_limit* connections() const noexcept { return nullptr; }

    /// Its keys. A job hides them in what its commands and agents print.
    virtual std::vector<std::string> secrets() const { return {}; }
};

} // namespace reprise
