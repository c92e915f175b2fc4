// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/http/network_options.hpp>
#include <reprise/trace/trace_sink.hpp>

#include <memory>
#include <string>
#include <vector>

namespace reprise {

/// What happened to an `otlp_sink`'s spans.
struct otlp_counts {
    std::int64_t exported = 0; ///< The collector took them.
    std::int64_t dropped = 0;  ///< The queue was full, or the collector did not take them.
    std::string last_error;    ///< Empty if no export has failed.
};

/// Exports a span for each step and each attempt to an OpenTelemetry collector, by OTLP/HTTP.
///
/// `write` only queues; a thread of the sink's own sends batches. When the queue is full, spans are
/// dropped and counted. Thread-safe. doc/reference/telemetry.md lists the spans and the
/// settings.
class otlp_sink final : public trace_sink {
public:
    /// Reads the `OTEL_*` settings from `network.variables`. Throws `std::invalid_argument`, naming
    /// the variable, for a bad endpoint or list of headers, and for gRPC.
    explicit otlp_sink(network_options network = {});

    /// Calls `close`.
    ~otlp_sink() override;

    /// Whether the variables name a collector, and do not switch tracing off.
    static bool is_configured(const environment& variables = process_environment);

    /// A sentence for each other setting that is bad, and was replaced by its default.
    const std::vector<std::string>& warnings() const noexcept;

    void write(const trace_event& event) override;
    bool wants_content() const noexcept override;

    /// Ends the open spans, and blocks until all is sent or `patience` is over. Later events are
    /// ignored.
    otlp_counts close(duration patience = std::chrono::seconds(2));

private:
    struct state;
    std::unique_ptr<state> state_;
};

} // namespace reprise
