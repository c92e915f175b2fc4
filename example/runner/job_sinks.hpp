// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "job_console.hpp"
#include "output/result_output.hpp"

#include <reprise/telemetry/otlp_sink.hpp>
#include <reprise/trace/json_lines_sink.hpp>

#include <optional>

namespace runner {

/// Where a job's events go: the console, the trace file if one is named, and a collector if the
/// `OTEL_*` variables name one.
class job_sinks {
public:
    /// Throws `reprise::usage_error` for a trace file that cannot be written.
    job_sinks(std::shared_ptr<job_console> console, std::string trace_file);

    std::shared_ptr<reprise::trace_sink> all() const;

    /// Empties the trace file.
    void start_afresh() const;

    /// Waits for what is still on its way, and reports what was lost.
    void finish() const;

private:
    std::shared_ptr<job_console> console_;
    std::string trace_file_;
    std::optional<result_output> trace_output_;
    std::shared_ptr<reprise::json_lines_sink> trace_;
    std::shared_ptr<reprise::otlp_sink> collector_;
};

} // namespace runner
