// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/retry_policy.hpp>

namespace reprise {

/// Makes a predicate of the `pattern` in a `retry_on`, as the constructor of `reprise::pattern`
/// does.
using pattern_maker = std::function<std::function<bool(const failure&)>(const std::string&)>;

/// Reads a policy from an object with the keys of a workflow's retry block, and also `timeout`,
/// `reprompt`, `hint_replaces_backoff`, `alternatives` and `skip_while_down`. What is left out is
/// as in `retry_policy()`, and each guard is a new one.
///
/// Throws `std::invalid_argument`, with the key's path, for an unknown key or a bad value; for a
/// fallback, which only code can give; and for a pattern if `make_pattern` is empty.
retry_policy policy_from_json(const json::value& settings, const pattern_maker& make_pattern = {});

/// The settings from which `policy_from_json` makes an equal policy. The clock, the randomness,
/// `on_retry` and the state of the guards are no settings, and are left out.
///
/// Throws `std::invalid_argument` for a fallback, and for a backoff, predicate or feedback that is
/// a function of the user's.
json::object policy_to_json(const retry_policy& policy);

} // namespace reprise
