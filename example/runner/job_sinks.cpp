// SPDX-License-Identifier: BSL-1.0

#include "job_sinks.hpp"

#include <reprise/trace/fan_out_sink.hpp>

namespace runner {

job_sinks::job_sinks(std::shared_ptr<job_console> console, std::string trace_file)
    : console_(std::move(console)), trace_file_(std::move(trace_file)) {
    if (!trace_file_.empty()) {
        trace_output_.emplace(trace_file_);
        trace_ = std::make_shared<reprise::json_lines_sink>(std::filesystem::path(trace_file_));
    }
    try {
        if (reprise::otlp_sink::is_configured()) {
            collector_ = std::make_shared<reprise::otlp_sink>();
            for (const auto& warning : collector_->warnings()) {
                console_->say("reprise: warning: " + warning);
            }
        }
    } catch (const std::exception& error) {
        console_->say(std::string("reprise: no spans are exported: ") + error.what());
    }
}

std::shared_ptr<reprise::trace_sink> job_sinks::all() const {
    std::vector<std::shared_ptr<reprise::trace_sink>> sinks{console_, trace_, collector_};
    std::erase(sinks, nullptr);
    return std::make_shared<reprise::fan_out_sink>(std::move(sinks));
}

void job_sinks::start_afresh() const {
    if (trace_output_) {
        trace_output_->start_afresh();
    }
}

void job_sinks::finish() const {
    console_->finish();
    if (trace_ && !trace_->flush()) {
        console_->say("reprise: the trace could not be fully written to " + trace_file_);
    }
    if (const auto spans = collector_ ? collector_->close() : reprise::otlp_counts();
        spans.dropped > 0) {
        console_->say("reprise: " + std::to_string(spans.dropped) +
                      " spans were not exported: " + spans.last_error);
    }
}

} // namespace runner
