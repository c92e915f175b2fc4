// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/message.hpp"

namespace reprise::detail {

/// The `partial_success` of an `ExportTraceServiceResponse`.
struct rejected_spans {
    std::int64_t count = 0;
    std::string reason;
};

/// Reads either encoding. A reply that is empty or unreadable rejects nothing.
rejected_spans read_export_reply(const http::response& reply);

} // namespace reprise::detail
