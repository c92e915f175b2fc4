// SPDX-License-Identifier: BSL-1.0

#include "telemetry/otlp_settings.hpp"

#include <reprise/version.hpp>

#include "text/require.hpp"

namespace reprise::detail {
namespace {

class otel_variables {
public:
    explicit otel_variables(const environment& variables) : variables_(&variables) {}

    std::string value(const std::string& name) const {
        return std::string(text::trim((*variables_)(name)));
    }

    std::string word(const std::string& name) const { return text::lower(value(name)); }

    /// The name of an exporter's setting: that for traces if it is set, or else the general one.
    std::string exporter(std::string_view setting) const {
        const std::string own = text::concat("OTEL_EXPORTER_OTLP_TRACES_", setting);
        return value(own).empty() ? text::concat("OTEL_EXPORTER_OTLP_", setting) : own;
    }

    /// A warning does not repeat the value, which may be a key in the wrong place.
    void warn(const std::string& name, std::string_view rule) {
        warnings.push_back(text::concat(name, " is ignored: it must be ", rule));
    }

    double number(const std::string& name, double usual, double least, double most) {
        const auto given = value(name).empty() ? usual : text::parse_number(value(name));
        if (given && *given >= least && *given <= most) {
            return *given;
        }
        warn(name, text::concat("a number from ", text::format_number(least), " to ",
                                text::format_number(most)));
        return usual;
    }

    /// `key=value,key=value`, percent-encoded; nothing if it is not that.
    std::optional<http::headers> pairs(const std::string& name) const {
        http::headers all;
        const std::string list = value(name);
        for (const auto entry : text::split(list, ',')) {
            const auto split = entry.find('=');
            if (text::trim(entry).empty()) {
                continue;
            }
            if (split == std::string_view::npos || split == 0) {
                return std::nullopt;
            }
            all.emplace_back(text::trim(entry.substr(0, split)),
                             http::percent_decode(text::trim(entry.substr(split + 1))));
        }
        return all;
    }

    std::vector<std::string> warnings;

private:
    const environment* variables_;
};

void read_exporter(otel_variables& given, otlp_settings& settings) {
    const std::string name = given.exporter("ENDPOINT");
    const std::string url = given.value(name);
    settings.endpoint = http::parse_url(url.empty() ? "http://localhost:4318" : url, name);
    if (!text::contains(name, "TRACES")) {
        settings.endpoint.path += "/v1/traces";
    }
    require(settings.endpoint.credentials.empty(),
            name + " may not hold a password; send it in OTEL_EXPORTER_OTLP_HEADERS");
    const std::string protocol = given.word(given.exporter("PROTOCOL"));
    require(protocol != "grpc", given.exporter("PROTOCOL") + " must be http/json or http/protobuf");
    if (text::is_one_of(protocol, {"http/json", "http/protobuf"})) {
        settings.uses_protobuf = protocol == "http/protobuf";
    } else if (!protocol.empty()) {
        given.warn(given.exporter("PROTOCOL"), "http/json or http/protobuf");
    }
    const auto headers = given.pairs(given.exporter("HEADERS"));
    require(headers.has_value(), given.exporter("HEADERS") + " must be a list of key=value");
    settings.headers = *headers;
    settings.ca_file = given.value(given.exporter("CERTIFICATE"));
    const double timeout = given.number(given.exporter("TIMEOUT"), 10'000, 0, 1e12);
    settings.timeout = timeout > 0 ? from_seconds(timeout / 1000) : longest_duration;
}

bool is_trace_id(std::string_view digits, std::size_t size) {
    return digits.size() == size && digits.find_first_not_of('0') != std::string_view::npos;
}

void read_sampling(otel_variables& given, otlp_settings& settings) {
    std::string sampler = given.word("OTEL_TRACES_SAMPLER");
    std::string root = text::replace_all(sampler, "parentbased_", "");
    if (!text::is_one_of(root, {"", "always_on", "always_off", "traceidratio"})) {
        given.warn("OTEL_TRACES_SAMPLER",
                   "always_on, always_off or traceidratio, with or without parentbased_");
        sampler = root = "";
    }
    settings.sampled_share = root == "always_off" ? 0 : 1;
    if (root == "traceidratio") {
        settings.sampled_share = given.number("OTEL_TRACES_SAMPLER_ARG", 1, 0, 1);
    }
    // W3C Trace Context says to ignore a parent that is malformed.
    const std::string parent = given.value("TRACEPARENT");
    const auto parts = text::split(parent, '-');
    if (parts.size() == 4 && parts[0].size() == 2 && parts[0] != "ff" &&
        is_trace_id(parts[1], 32) && is_trace_id(parts[2], 16) && parts[3].size() == 2 &&
        parent.find_first_not_of("0123456789abcdef-") == std::string::npos) {
        settings.parent_trace_id = parts[1];
        settings.parent_span_id = parts[2];
        if (sampler.empty() || sampler != root) {
            settings.sampled_share = text::contains("13579bdf", parts[3].substr(1)) ? 1 : 0;
        }
    }
}

} // namespace

bool is_tracing_switched_off(const environment& variables) {
    const otel_variables given(variables);
    const std::string exporters = given.word("OTEL_TRACES_EXPORTER");
    return given.word("OTEL_SDK_DISABLED") == "true" ||
           !(exporters.empty() || text::contains(exporters, "otlp"));
}

otlp_settings read_otlp_settings(const environment& variables) {
    otel_variables given(variables);
    otlp_settings settings;
    settings.switched_off = is_tracing_switched_off(variables);
    read_exporter(given, settings);
    read_sampling(given, settings);
    settings.batch_delay =
        from_seconds(given.number("OTEL_BSP_SCHEDULE_DELAY", 5000, 1, 1e9) / 1000);
    settings.max_queue_size =
        static_cast<std::size_t>(given.number("OTEL_BSP_MAX_QUEUE_SIZE", 2048, 1, 1e7));
    settings.max_batch_size = std::min(
        static_cast<std::size_t>(given.number("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", 512, 1, 1e7)),
        settings.max_queue_size);
    settings.captures_content =
        text::is_one_of(given.word("OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT"),
                        {"true", "span_only", "span_and_event"});
    settings.resource = {{"service.name", "reprise"},
                         {"telemetry.sdk.name", "reprise"},
                         {"telemetry.sdk.language", "cpp"},
                         {"telemetry.sdk.version", REPRISE_VERSION_STRING}};
    const auto attributes = given.pairs("OTEL_RESOURCE_ATTRIBUTES");
    if (!attributes) {
        given.warn("OTEL_RESOURCE_ATTRIBUTES", "a list of key=value");
    }
    for (const auto& [key, value] : attributes.value_or(http::headers())) {
        settings.resource[key] = value;
    }
    if (const std::string service = given.value("OTEL_SERVICE_NAME"); !service.empty()) {
        settings.resource["service.name"] = service;
    }
    settings.warnings = std::move(given.warnings);
    return settings;
}

} // namespace reprise::detail
