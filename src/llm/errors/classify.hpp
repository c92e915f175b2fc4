// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "llm/errors/error_facts.hpp"
#include "llm/protocols/protocol.hpp"

namespace reprise::detail {

/// The failure that a reply stands for. `error` may be empty, and may have come with HTTP 200.
/// `reply.body` is read only where the error has no message.
failure classify_error(const http::response& reply, text::json_view error, const secret& key,
                       wall_time now);

/// The same for a reply that is not parsed yet.
failure classify_reply(const http::response& reply, const secret& key, wall_time now);

} // namespace reprise::detail
