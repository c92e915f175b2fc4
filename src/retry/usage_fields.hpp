// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include "text/json_view.hpp"

#include <array>

/// A `token_usage` as it stands in events and in stores.
namespace reprise::detail {

/// The parts of the two totals, which are written only where there are any.
inline constexpr std::array<std::pair<std::string_view, std::int64_t token_usage::*>, 3>
    usage_parts{{{"cached_tokens", &token_usage::cached_tokens},
                 {"cache_write_tokens", &token_usage::cache_write_tokens},
                 {"reasoning_tokens", &token_usage::reasoning_tokens}}};

inline void write_usage(const token_usage& usage, json::object& into) {
    into["input_tokens"] = usage.input_tokens;
    into["output_tokens"] = usage.output_tokens;
    for (const auto& [name, part] : usage_parts) {
        if (usage.*part != 0) {
            into[name] = usage.*part;
        }
    }
}

inline token_usage read_usage(text::json_view written) {
    token_usage usage{written["input_tokens"].integer(), written["output_tokens"].integer()};
    for (const auto& [name, part] : usage_parts) {
        usage.*part = written[name].integer();
    }
    return usage;
}

} // namespace reprise::detail
