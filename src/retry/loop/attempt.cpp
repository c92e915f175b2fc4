// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/attempt.hpp>

#include "retry/race/attempt_race.hpp"

namespace reprise {
namespace {

const retry_state* decisions_of(const detail::retry_run* run) noexcept {
    return run != nullptr ? run->decisions() : nullptr;
}

} // namespace

attempt::attempt(const detail::retry_run& run) : run_(&run) {
    if (const retry_state* decisions = run.decisions()) {
        number = static_cast<int>(decisions->attempts().size()) + 1;
        alternative = decisions->alternative();
        if (const failure* error = decisions->context()) {
            failure_context = decisions->failure_context();
            context_kind = error->kind;
        }
    }
}

const failure* attempt::context() const {
    const retry_state* decisions = decisions_of(run_);
    return decisions != nullptr && failure_context == decisions->failure_context()
               ? decisions->context()
               : nullptr;
}

std::string attempt::feedback() const {
    if (failure_context.empty()) {
        return {};
    }
    if (context() != nullptr) {
        return run_->decisions()->feedback();
    }
    // The context was set by hand, or is that of a fallback.
    const failure error(context_kind, failure_context);
    return run_ != nullptr ? detail::settings_of(run_->policy()).feedback(error)
                           : feedback::previous_attempt_failed(error);
}

const failure* attempt::last_failure() const noexcept {
    const retry_state* decisions = decisions_of(run_);
    return decisions != nullptr ? decisions->last_failure() : nullptr;
}

std::span<const attempt_record> attempt::history() const noexcept {
    const retry_state* decisions = decisions_of(run_);
    return decisions != nullptr ? decisions->attempts() : std::span<const attempt_record>();
}

const trace_scope& attempt::trace() const noexcept {
    static const trace_scope none;
    return decisions_of(run_) != nullptr ? *run_->trace() : none;
}

std::optional<duration> attempt::timeout() const noexcept {
    return run_ != nullptr ? detail::settings_of(run_->policy()).timeout : std::nullopt;
}

duration attempt::longest_wait() const {
    const auto& policy =
        run_ != nullptr ? detail::settings_of(run_->policy()) : detail::default_settings();
    const retry_state* decisions = decisions_of(run_);
    return decisions != nullptr && (!history().empty() || policy.deadline)
               ? decisions->longest_wait(policy.clock->now())
               : policy.max_hint;
}

bool attempt::is_hedge() const noexcept {
    return racer_ != nullptr && racer_->index > 0;
}

bool attempt::is_superseded() const noexcept {
    return racer_ != nullptr && racer_->race->is_won();
}

void attempt::add_cost(token_usage spent) const noexcept {
    if (racer_ != nullptr) {
        racer_->cost += spent;
    }
}

asio::awaitable<void> attempt::untimed(asio::awaitable<void> wait) const {
    return racer_ != nullptr ? racer_->race->untimed(*racer_, std::move(wait)) : std::move(wait);
}

} // namespace reprise
