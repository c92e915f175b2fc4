// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_sink.hpp>

#include <memory>
#include <vector>

namespace reprise {

/// Hands each event to several sinks. One that throws does not keep it from the others.
class fan_out_sink final : public trace_sink {
public:
    /// Throws `std::invalid_argument` for a null sink.
    explicit fan_out_sink(std::vector<std::shared_ptr<trace_sink>> sinks);

    void write(const trace_event& event) override;

    /// Whether any of them does; then all get it.
    bool wants_content() const noexcept override;

private:
    std::vector<std::shared_ptr<trace_sink>> sinks_;
};

} // namespace reprise
