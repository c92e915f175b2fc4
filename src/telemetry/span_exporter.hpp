// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/telemetry/otlp_sink.hpp>

#include "async/wakeup.hpp"
#include "http/client.hpp"
#include "telemetry/export_reply.hpp"
#include "telemetry/otlp_settings.hpp"
#include "telemetry/span.hpp"

#include <boost/asio/cancellation_signal.hpp>
#include <boost/asio/io_context.hpp>

#include <deque>
#include <future>
#include <thread>

namespace reprise::detail {

/// A bounded queue of spans, and the thread that sends them in batches.
class span_exporter {
public:
    /// `settings` must outlive it.
    span_exporter(const otlp_settings& settings, network_options network);
    ~span_exporter();

    /// Never waits for the network.
    void add(span ended);

    /// One thread at a time may call it.
    otlp_counts close(duration patience);

private:
    asio::awaitable<void> run();
    asio::awaitable<void> send(std::vector<span> batch);
    asio::awaitable<outcome<rejected_spans>> post(std::span<const span> batch);

    const otlp_settings* settings_;
    std::mutex mutex_;
    std::deque<span> queue_;
    std::int64_t added_ = 0;
    otlp_counts counts_;
    std::string last_failure_; // Of the batch that is being sent.
    bool closing_ = false;
    wakeup due_;

    bool uses_protobuf_;
    asio::cancellation_signal give_up_;
    asio::io_context context_;
    std::optional<http::client> client_;
    std::future<void> ended_;
    std::thread thread_;
};

} // namespace reprise::detail
