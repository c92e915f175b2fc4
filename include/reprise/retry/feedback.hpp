// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <functional>
#include <string>

namespace reprise {

/// Words a failure as the text that is appended to the original prompt.
using feedback_format = std::function<std::string(const failure&)>;

namespace feedback {

/// Bytes of a message that reach the next attempt.
inline constexpr std::size_t max_reason_size = 4000;

/// Bytes of a failed response that reach the next attempt.
inline constexpr std::size_t max_response_size = 8000;

/// The default: `[PREVIOUS ATTEMPT FAILED]` and the reason.
std::string previous_attempt_failed(const failure& error);

/// `Your response failed validation:`, the reason, and the response itself.
std::string failed_validation(const failure& error);

} // namespace feedback
} // namespace reprise
