// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>
#include <reprise/json_text.hpp>

#include <span>
#include <string>
#include <vector>

namespace reprise::detail {

struct span_event {
    std::string name;
    wall_time at;
    json::object attributes;
};

/// Ids are in lower-case hexadecimal. An attribute is a string, a number, a boolean or an array of
/// them.
struct span {
    std::string trace_id;
    std::string id;
    std::string parent_id;
    std::string name;
    bool is_client = false;
    wall_time start;
    wall_time end;
    json::object attributes;
    std::vector<span_event> events;
    std::string error; ///< Empty unless it failed.
};

inline void add_cost(span& to, std::string_view attribute, double dollars) {
    json::value& sum = to.attributes[attribute];
    sum = dollars + (sum.is_double() ? sum.get_double() : 0);
}

/// An `ExportTraceServiceRequest`, in each of the protocol's two encodings.
std::string to_otlp_json(const json::object& resource, std::span<const span> spans);
std::string to_otlp_protobuf(const json::object& resource, std::span<const span> spans);

} // namespace reprise::detail
