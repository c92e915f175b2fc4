// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/clock.hpp>
#include <reprise/retry/outcome.hpp>

namespace reprise::detail {

/// Cancels `work` after `limit`, which is then a `timeout` failure.
asio::awaitable<outcome<json::value>> within(std::optional<duration> limit,
                                             asio::awaitable<outcome<json::value>> work);

} // namespace reprise::detail
