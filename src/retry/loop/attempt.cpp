// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/attempt.hpp>

#include "retry/loop/run_state.hpp"
#include "retry/policy/policy_settings.hpp"

namespace reprise {

std::string attempt::feedback() const {
    if (failure_context.empty()) {
        return {};
    }
    const retry_state* decisions =
        run_ != nullptr && run_->state_ ? &run_->state_->decisions : nullptr;
    if (decisions != nullptr && failure_context == decisions->failure_context()) {
        return decisions->feedback();
    }
    // The context was set by hand, or is that of a fallback.
    const failure error(failure_kind::validation, failure_context);
    return run_ != nullptr ? detail::settings_of(run_->policy()).feedback(error)
                           : feedback::previous_attempt_failed(error);
}

const failure* attempt::last_failure() const noexcept {
    return run_ != nullptr && run_->state_ ? run_->state_->decisions.last_failure() : nullptr;
}

std::span<const attempt_record> attempt::history() const noexcept {
    return run_ != nullptr && run_->state_ ? run_->state_->decisions.attempts()
                                           : std::span<const attempt_record>();
}

const trace_scope& attempt::trace() const noexcept {
    static const trace_scope none;
    return run_ != nullptr && run_->state_ ? run_->state_->trace : none;
}

duration attempt::longest_wait() const {
    if (run_ == nullptr) {
        return detail::settings_of(retry_policy()).max_hint;
    }
    const auto& policy = detail::settings_of(run_->policy());
    return run_->state_ && (!run_->state_->history().empty() || policy.deadline)
               ? run_->state_->decisions.longest_wait(policy.clock->now())
               : policy.max_hint;
}

bool attempt::is_hedge() const noexcept {
    return racer_ != nullptr && racer_->index > 0;
}

void attempt::add_cost(token_usage spent) const noexcept {
    if (racer_ != nullptr) {
        racer_->cost += spent;
    }
}

asio::awaitable<void> attempt::untimed(asio::awaitable<void> wait) const {
    return racer_ != nullptr ? racer_->watch.stop_during(std::move(wait)) : std::move(wait);
}

} // namespace reprise
