// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/llm/model_request.hpp>
#include <reprise/retry/clock.hpp>
#include <reprise/retry/concurrency_limit.hpp>
#include <reprise/retry/outcome.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace reprise {

namespace detail {

struct access;

/// What a backend asks its model while it sends.
class send_watcher {
public:
    /// Asked just before a request is written. If the answer is no, it is not.
    virtual bool may_be_sent() = 0;

    /// Asked before the rest of an answer is requested. A failure ends the call.
    virtual asio::awaitable<outcome<void>> before_next_part(token_usage so_far) = 0;

protected:
    ~send_watcher() = default;
};

} // namespace detail

class batch_api;

/// What a request may use beyond a prompt, named as its fields are.
enum class request_feature : std::uint8_t {
    messages, ///< With `correction`, and so `feedback_style::conversation`.
    attachments,
    tools,
    reasoning,
    stop,
    seed,
    top_p,
    cache,
    extra,
    headers,
    abort_early,
    first_token_timeout,
    logprobs,
};

/// The enumerator's name.
std::string_view to_string(request_feature feature) noexcept;

/// What a provider's headers say about its rate limits.
struct rate_limit_status {
    std::optional<std::int64_t> remaining_requests; ///< Before the limit is reached.
    std::optional<duration> empty_for; ///< Set when a limit is used up: the time until it resets.
};

/// The result of one request.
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

/// A way to reach one model. Implementations must be thread-safe.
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

    /// What it adds to every request that bears on the answer. A job reuses an answer only while
    /// this and the name are the same.
    virtual std::string additions() const { return {}; }

    /// Whether `send` respects this feature. A request that uses any other is refused
    /// before it gets here, so that nothing is dropped in silence. Attachments come loaded.
    virtual bool honours(request_feature /*feature*/) const noexcept { return false; }

    /// Why it would not send this request, if so. Asked before a call waits for its turn, and of a
    /// step's settings as the step is made.
    virtual std::optional<failure> objection_to(const model_request& /*request*/) const {
        return std::nullopt;
    }

private:
    friend struct detail::access;

    /// Whether `send_watched` asks only once it has its connection.
    virtual bool can_withhold_request() const noexcept { return false; }

    virtual asio::awaitable<backend_reply> send_watched(const model_request& request,
                                                        std::string_view feedback,
                                                        detail::send_watcher* watcher) {
        if (!watcher->may_be_sent()) {
            co_return backend_reply();
        }
        co_return co_await send(request, feedback);
    }
};

} // namespace reprise
