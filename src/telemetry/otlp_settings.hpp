// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>
#include <reprise/json_text.hpp>

#include "http/message.hpp"

namespace reprise::detail {

/// The `OTEL_*` variables, read.
struct otlp_settings {
    bool switched_off = false;
    http::url endpoint;
    http::headers headers;
    std::optional<bool> uses_protobuf; ///< Unset, it is JSON until the collector refuses that.
    std::string ca_file;
    duration timeout{};
    duration batch_delay{};
    std::size_t max_queue_size = 0;
    std::size_t max_batch_size = 0;
    json::object resource;
    double sampled_share = 1;
    bool captures_content = false;
    std::string parent_trace_id;
    std::string parent_span_id;
    std::vector<std::string> warnings;
};

/// Throws `std::invalid_argument`.
otlp_settings read_otlp_settings(const environment& variables);

bool is_tracing_switched_off(const environment& variables);

} // namespace reprise::detail
