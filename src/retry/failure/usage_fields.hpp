// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include "text/json/json_view.hpp"

#include <array>
#include <cmath>

/// A `token_usage` as it stands in events and in stores.
namespace reprise::detail {

/// The parts of the two totals, which are written only where there are any.
inline constexpr std::array<std::pair<std::string_view, std::int64_t token_usage::*>, 4>
    usage_parts{{{"cached_tokens", &token_usage::cached_tokens},
                 {"cache_write_tokens", &token_usage::cache_write_tokens},
                 {"cache_write_1h_tokens", &token_usage::cache_write_1h_tokens},
                 {"reasoning_tokens", &token_usage::reasoning_tokens}}};

inline std::int64_t to_nanodollars(double dollars) {
    return std::llround(std::clamp(dollars, 0.0, 1e9) * 1e9);
}

inline double to_dollars(std::int64_t nanodollars) {
    return static_cast<double>(nanodollars) / 1e9;
}

inline bool has_tokens(const token_usage& usage) noexcept {
    return usage.input_tokens + usage.output_tokens > 0;
}

/// `cost`, if any is known; `priced_tokens`, if not all are; and what was not reported.
inline void write_cost(const token_usage& usage, json::object& into) {
    if (usage.priced_tokens > 0 || usage.nanodollars > 0) {
        into["cost"] = to_dollars(usage.nanodollars);
        if (usage.priced_tokens != usage.input_tokens + usage.output_tokens) {
            into["priced_tokens"] = usage.priced_tokens;
        }
    }
    if (usage.unreported_calls > 0) {
        into["unreported_calls"] = usage.unreported_calls;
    }
    if (usage.unreported_nanodollars > 0) {
        into["max_unreported_cost"] = to_dollars(usage.unreported_nanodollars);
    }
}

/// `usage` must have its totals already.
inline void read_cost(text::json_view written, token_usage& usage) {
    if (const auto cost = written["cost"].number()) {
        usage.nanodollars = to_nanodollars(*cost);
        usage.priced_tokens = written["priced_tokens"] ? written["priced_tokens"].integer()
                                                       : usage.input_tokens + usage.output_tokens;
    }
    usage.unreported_calls = written["unreported_calls"].integer();
    usage.unreported_nanodollars =
        to_nanodollars(written["max_unreported_cost"].number().value_or(0));
}

inline void write_usage(const token_usage& usage, json::object& into) {
    into["input_tokens"] = usage.input_tokens;
    into["output_tokens"] = usage.output_tokens;
    for (const auto& [name, part] : usage_parts) {
        if (usage.*part != 0) {
            into[name] = usage.*part;
        }
    }
    write_cost(usage, into);
}

inline token_usage read_usage(text::json_view written) {
    token_usage usage{written["input_tokens"].integer(), written["output_tokens"].integer()};
    for (const auto& [name, part] : usage_parts) {
        usage.*part = written[name].integer();
    }
    read_cost(written, usage);
    return usage;
}

} // namespace reprise::detail
