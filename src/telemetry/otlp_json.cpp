// SPDX-License-Identifier: BSL-1.0

#include <reprise/version.hpp>

#include "telemetry/span.hpp"

namespace reprise::detail {
namespace {

json::object any_value(const json::value& value) {
    json::object any;
    if (value.is_array()) {
        auto& values = any["arrayValue"].emplace_object()["values"].emplace_array();
        std::ranges::transform(value.get_array(), std::back_inserter(values), any_value);
    } else if (value.is_int64()) {
        any["intValue"] = std::to_string(value.get_int64());
    } else if (value.is_string()) {
        any["stringValue"] = value;
    } else {
        any[value.is_bool() ? "boolValue" : "doubleValue"] = value;
    }
    return any;
}

json::array key_values(const json::object& attributes) {
    json::array all;
    for (const auto& entry : attributes) {
        all.push_back(json::object{{"key", entry.key()}, {"value", any_value(entry.value())}});
    }
    return all;
}

std::string unix_nanoseconds(wall_time moment) {
    return std::to_string(duration(moment.time_since_epoch()).count());
}

json::object span_as_json(const span& one) {
    json::object made{{"traceId", one.trace_id},
                      {"spanId", one.id},
                      {"name", one.name},
                      {"kind", one.is_client ? 3 : 1},
                      {"startTimeUnixNano", unix_nanoseconds(one.start)},
                      {"endTimeUnixNano", unix_nanoseconds(one.end)},
                      {"attributes", key_values(one.attributes)}};
    if (!one.parent_id.empty()) {
        made["parentSpanId"] = one.parent_id;
    }
    auto& events = made["events"].emplace_array();
    for (const auto& event : one.events) {
        events.push_back(json::object{{"timeUnixNano", unix_nanoseconds(event.at)},
                                      {"name", event.name},
                                      {"attributes", key_values(event.attributes)}});
    }
    if (!one.error.empty()) {
        made["status"] = {{"message", one.error}, {"code", 2}};
    }
    return made;
}

} // namespace

std::string to_otlp_json(const json::object& resource, std::span<const span> spans) {
    json::value request;
    auto& of_resource = request.emplace_object()["resourceSpans"]
                            .emplace_array()
                            .emplace_back(nullptr)
                            .emplace_object();
    of_resource["resource"].emplace_object()["attributes"] = key_values(resource);
    auto& of_scope =
        of_resource["scopeSpans"].emplace_array().emplace_back(nullptr).emplace_object();
    of_scope["scope"] = {{"name", "reprise"}, {"version", REPRISE_VERSION_STRING}};
    std::ranges::transform(spans, std::back_inserter(of_scope["spans"].emplace_array()),
                           span_as_json);
    return to_json_text(request);
}

} // namespace reprise::detail
