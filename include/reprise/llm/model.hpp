// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/llm/cost_limit.hpp>
#include <reprise/llm/rate_gate.hpp>
#include <reprise/llm/token_prices.hpp>
#include <reprise/retry/attempt.hpp>
#include <reprise/retry/outcome.hpp>

#include <vector>

namespace reprise {

namespace detail {

struct access;
class tariff;

struct model_route {
    std::shared_ptr<reprise::backend> backend;
    rate_gate gate;
    std::shared_ptr<detail::tariff> tariff{}; ///< Null if it has no prices.
};

} // namespace detail

/// A backend behind its rate gate, and the models to fall back on.
///
/// Cheap to copy and thread-safe. A call asks the model once; retrying is the loop's work.
///
/// - Ownership: a call holds its arguments, and what it needs of the model.
/// - Executor: the caller's. Its connection belongs to that of the `model_client`.
/// - Errors: `try_call` fails by value, and `call` throws `failure_error`.
/// - Cancellation: a call ends at once, in a queue or in flight, and leaves as
///   `operation_aborted`.
class model {
public:
    /// Throws `std::invalid_argument` for a null backend. `model_client::model` is the usual way.
    explicit model(std::shared_ptr<backend> way, rate_gate gate = rate_gate());

    /// A copy that goes on to `other`, and then to its fallbacks, when this one is given up.
    [[nodiscard]] model with_fallback(const model& other) const;

    /// A copy whose first model has these prices, so that each `token_usage` has its cost. Throws
    /// `std::invalid_argument` for a price below zero.
    [[nodiscard]] model with_prices(const token_prices& prices) const;

    /// A copy whose calls, with those of its fallbacks, stay within `limit` in place of any other.
    /// A request with no `max_tokens` then gets one; see doc/reference/cost.md. A model without
    /// prices is not called, and fails as if the limit were reached.
    [[nodiscard]] model with_cost_limit(std::optional<cost_limit> limit) const;

    /// Calls with the attempt's feedback, traces the call, and takes the fallback that the attempt
    /// names. A wait at the gate, or for a connection, does not count against the attempt's
    /// timeout. A call of an unknown tool, or with invalid arguments, is a `validation` failure.
    asio::awaitable<outcome<model_reply>> try_call(model_request request,
                                                   attempt current = {}) const;

    /// The same, but a failure is thrown as `failure_error`.
    asio::awaitable<model_reply> call(model_request request, attempt current) const;

    /// The same outside a trace, with `failure_context` in the default wording.
    asio::awaitable<model_reply> call(model_request request,
                                      std::string failure_context = {}) const;

    /// That of the first model, such as `anthropic/MODEL`.
    const std::string& name() const noexcept;

    /// What `retry_policy::alternatives` needs in a loop of the caller's own. `ask` sets it itself.
    int fallback_count() const noexcept;

    /// The gate of the first model, as `job_definition::gates` needs it.
    const rate_gate& gate() const noexcept;
    /// Those of the first model, if it has any.
    std::optional<token_prices> prices() const;
    /// As given to `with_cost_limit`.
    const std::optional<cost_limit>& limit() const noexcept { return limit_; }

private:
    friend struct detail::access;

    std::shared_ptr<const std::vector<detail::model_route>> routes_;
    std::optional<cost_limit> limit_;
};

} // namespace reprise
