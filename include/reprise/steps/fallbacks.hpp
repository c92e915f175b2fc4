// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// For `step::fallback`: gives `value` as the output.
step_action fallback_value(json::value value);

/// For `step::fallback`: runs `other` once, within the timeout of its policy. Give it the name of
/// the step that it stands in for.
///
/// Throws `std::invalid_argument` if it could run more often. A phase fails when it is taken.
step_action fallback_step(const step& other);

/// For `error_policy::choose_action`: runs `script` with the dead letter as JSON on standard input.
/// It prints `dlq`, `retry`, `skip` or `stop`; anything else, and a failure, count as `dlq`.
std::function<asio::awaitable<item_action>(const dead_letter&)>
failure_handler(const step_scope& scope, std::string script);

} // namespace reprise
