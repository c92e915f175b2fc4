// SPDX-License-Identifier: BSL-1.0

#include <reprise/telemetry/otlp_sink.hpp>

#include "telemetry/span_builder.hpp"
#include "telemetry/span_exporter.hpp"

namespace reprise {

struct otlp_sink::state {
    explicit state(const network_options& network)
        : settings(detail::read_otlp_settings(network.variables)), exporter(settings, network),
          builder(settings, [this](detail::span ended) { exporter.add(std::move(ended)); }) {}

    const detail::otlp_settings settings;
    detail::span_exporter exporter;
    std::mutex mutex;
    detail::span_builder builder;
    bool closed = false;
    std::mutex closing;
};

otlp_sink::otlp_sink(network_options network) : state_(std::make_unique<state>(network)) {}

otlp_sink::~otlp_sink() {
    try {
        close();
    } catch (...) { // NOLINT(bugprone-empty-catch): telemetry never fails its program.
    }
}

bool otlp_sink::is_configured(const environment& variables) {
    return !detail::is_tracing_switched_off(variables) &&
           !(variables("OTEL_EXPORTER_OTLP_ENDPOINT").empty() &&
             variables("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT").empty() &&
             variables("OTEL_TRACES_EXPORTER").empty());
}

const std::vector<std::string>& otlp_sink::warnings() const noexcept {
    return state_->settings.warnings;
}

void otlp_sink::write(const trace_event& event) {
    const std::lock_guard lock(state_->mutex);
    if (!state_->closed && !state_->settings.switched_off) {
        state_->builder.add(event);
    }
}

bool otlp_sink::wants_content() const noexcept {
    return state_->settings.captures_content;
}

otlp_counts otlp_sink::close(duration patience) {
    {
        const std::lock_guard lock(state_->mutex);
        state_->closed = true;
        state_->builder.end_all();
    }
    const std::lock_guard lock(state_->closing);
    return state_->exporter.close(patience);
}

} // namespace reprise
