// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/feedback.hpp>

#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise::feedback {

std::string previous_attempt_failed(const failure& error) {
    return text::concat(
        "\n\n[PREVIOUS ATTEMPT FAILED]\nReason: ", text::clip(error.message, max_reason_size),
        "\nPlease correct these issues in your response.");
}

std::string failed_validation(const failure& error) {
    const std::string response =
        error.output() ? text::clip(*error.output(), max_response_size) : "";
    return text::concat(
        "\n\n---\nYour response failed validation: ", text::clip(error.message, max_reason_size),
        "\nYour response: ", response.empty() ? "(empty)" : response,
        "\nPlease correct and respond again.");
}

} // namespace reprise::feedback
