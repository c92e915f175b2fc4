// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <optional>
#include <string_view>

/// What agents and providers say when they refuse. All text here comes from `flatten_output`.
namespace reprise::detail {

/// Where a text speaks of a limit. Each view is bounded, however long the lines are.
struct limit_mention {
    std::string_view line;    ///< The line, or the lines that the words are wrapped over.
    std::string_view onward;  ///< The same and what follows.
    std::string_view context; ///< The same and what precedes.
};

/// The last report of a limit or an empty account that is not source code or a test's output.
std::optional<limit_mention> find_limit_mention(std::string_view flat);

/// Whether only money helps.
bool is_billing_error(std::string_view flat);

/// Whether the agent has to be logged in first, or its account is closed to it.
bool is_login_error(std::string_view flat);

/// Whether the provider is overloaded or down.
bool is_outage(std::string_view flat);

bool is_lost_connection(std::string_view flat);

/// Whether one request is larger than the whole limit, so that it never gets through.
bool is_oversized_request(std::string_view flat);

} // namespace reprise::detail
