// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_state.hpp>
#include <reprise/trace/trace_scope.hpp>

/// The trace events of the loop, for every driver of `retry_state`.
namespace reprise::detail {

void trace_start(const trace_scope& trace, const retry_policy& policy);
void trace_retry_start(const trace_scope& trace, int number, const retry_policy& policy,
                       bool is_hedge = false);
void trace_failure(const trace_scope& trace, const attempt_record& failed, retry_decision decision);

/// An attempt of a hedged round that decided nothing.
void trace_beside(const trace_scope& trace, const attempt_record& lost);

/// Traces the latest failure, and tells `on_retry` if it will be retried.
void announce_failure(const trace_scope& trace, const retry_state& decisions,
                      retry_decision decision);

void trace_repair_start(const trace_scope& trace, int failed_attempt);
void trace_repair_end(const trace_scope& trace, const attempt_record& repaired);

void trace_fallback(const trace_scope& trace, stop_reason reason);

/// `history` is empty if the first attempt succeeded.
void trace_success(const trace_scope& trace, std::span<const attempt_record> history);

/// `winner` is 0 unless a hedged round was won.
void trace_end(const trace_scope& trace, std::size_t attempts, stop_reason reason, int winner = 0);
void trace_cancelled(const trace_scope& trace, std::size_t attempts);

} // namespace reprise::detail
