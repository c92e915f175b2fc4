// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/retry_state.hpp>

/// Which of a step's alternatives to take, by what the history says of each. Plain code.
namespace reprise::detail {

/// A hedge may have tried an alternative before its turn.
struct experience {
    int runs = 0;
    bool is_hopeless = false;
    time_point free_at = time_point::min(); ///< By its server's `Retry-After`.
};

experience experience_of(const retry_state& decisions, int alternative);

struct chosen_alternative {
    int number = 0;
    duration wait{};
};

/// The first later one that is worth a run. Without `has_count_left`, it must be an untried one.
std::optional<chosen_alternative> next_alternative(const retry_state& decisions,
                                                   bool has_count_left, time_point now);

/// Decides whether a hedge joins `round`: a slow attempt and its hedges so far, of which those that
/// have failed hold their error. Returns the hedge's record, with its number and alternative.
std::optional<attempt_record> choose_hedge(const retry_state& decisions,
                                           std::span<const attempt_record> round, time_point now);

} // namespace reprise::detail
