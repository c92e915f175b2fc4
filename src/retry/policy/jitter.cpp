// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/backoff.hpp>

#include "text/require.hpp"

namespace reprise {

jitter jitter::none() noexcept {
    return {shape::none, 0};
}

jitter jitter::proportional(double factor) {
    detail::require(factor >= 0 && factor <= 1, "a jitter factor must be from 0 to 1");
    return {shape::proportional, factor};
}

jitter jitter::additive(duration most) {
    return {shape::additive, to_seconds(detail::checked_duration(most, "jitter"))};
}

jitter jitter::full() noexcept {
    return {shape::full, 0};
}

jitter jitter::decorrelated() noexcept {
    return {shape::decorrelated, 0};
}

} // namespace reprise
