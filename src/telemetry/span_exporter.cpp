// SPDX-License-Identifier: BSL-1.0

#include "telemetry/span_exporter.hpp"

#include <reprise/retry/execute_with_retry.hpp>

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>

namespace reprise::detail {

span_exporter::span_exporter(const otlp_settings& settings, network_options network)
    : settings_(&settings) {
    network.connect_timeout = network.handshake_timeout = network.reply_timeout = settings.timeout;
    network.max_reply_size = std::size_t{1} << 20U;
    network.ca_file = settings.ca_file.empty() ? network.ca_file : settings.ca_file;
    client_.emplace(context_.get_executor(), std::move(network));
    client_->prepare(settings.endpoint.origin);
    std::packaged_task<void()> serve([this] { context_.run(); });
    ended_ = serve.get_future();
    asio::co_spawn(context_, run(),
                   asio::bind_cancellation_slot(
                       give_up_.slot(), [this](const std::exception_ptr&) { context_.stop(); }));
    thread_ = std::thread(std::move(serve));
}

span_exporter::~span_exporter() { // NOLINT(bugprone-exception-escape): the thread is ours to join.
    close({});
}

void span_exporter::add(span ended) {
    const std::lock_guard lock(mutex_);
    ++added_;
    if (queue_.size() < settings_->max_queue_size) {
        queue_.push_back(std::move(ended));
        if (queue_.size() == settings_->max_batch_size) {
            due_.notify();
        }
    } else if (counts_.last_error.empty()) {
        counts_.last_error = "the queue was full; OTEL_BSP_MAX_QUEUE_SIZE sets its size";
    }
}

otlp_counts span_exporter::close(duration patience) {
    if (thread_.joinable()) {
        {
            const std::lock_guard lock(mutex_);
            closing_ = true;
        }
        due_.notify();
        if (ended_.wait_for(patience) != std::future_status::ready) {
            asio::post(context_, [this] { give_up_.emit(asio::cancellation_type::terminal); });
        }
        thread_.join();
    }
    otlp_counts counts = counts_;
    counts.dropped = added_ - counts.exported;
    if (counts.dropped > 0 && counts.last_error.empty()) {
        counts.last_error = "the collector did not answer in time";
    }
    return counts;
}

asio::awaitable<void> span_exporter::run() {
    for (bool more = false, closing = false; more || !closing;) {
        if (!more) {
            co_await due_.wait(std::chrono::steady_clock::now() + settings_->batch_delay);
        }
        std::vector<span> batch;
        {
            const std::lock_guard lock(mutex_);
            for (; !queue_.empty() && batch.size() < settings_->max_batch_size;
                 queue_.pop_front()) {
                batch.push_back(std::move(queue_.front()));
            }
            closing = closing_;
            more = queue_.size() >= (closing ? 1 : settings_->max_batch_size);
        }
        if (!batch.empty()) {
            co_await send(std::move(batch));
        }
    }
}

asio::awaitable<void> span_exporter::send(std::vector<span> batch) {
    using namespace std::chrono_literals;
    const auto& to = settings_->endpoint;
    http::request request;
    request.origin = to.origin;
    request.target = (to.path.empty() ? "/" : to.path) + (to.query.empty() ? "" : "?" + to.query);
    request.headers = settings_->headers;
    request.headers.emplace_back("content-type", settings_->uses_protobuf ? "application/x-protobuf"
                                                                          : "application/json");
    request.body =
        (settings_->uses_protobuf ? to_otlp_protobuf : to_otlp_json)(settings_->resource, batch);
    const auto policy = retry_policy()
                            .max_attempts(4)
                            .backoff(backoff::exponential(100ms, 3))
                            .jitter(jitter::proportional())
                            .max_hint(settings_->timeout)
                            .on_exhaustion(exhaustion::skip);
    const auto step = [&] { return post(request); };
    const auto result = co_await execute_with_retry(step, policy);
    const std::lock_guard lock(mutex_);
    if (result.success()) {
        counts_.exported += std::ssize(batch);
    } else {
        counts_.last_error = result.exhaustion_error()->error().message;
    }
}

asio::awaitable<outcome<void>> span_exporter::post(const http::request& request) {
    auto reply = co_await client_->send(request);
    if (!reply) {
        co_return std::move(reply).error();
    }
    if (reply->is_success()) {
        co_return outcome<void>();
    }
    // The body is not quoted, since it may echo a key from the headers.
    const int status = reply->status;
    const bool retryable = status == 429 || (status >= 502 && status <= 504);
    failure error(retryable ? failure_kind::server_error : failure_kind::bad_request,
                  "the collector answered with HTTP " + std::to_string(status));
    error.retry_after = retryable ? parse_duration(reply->header("retry-after")) : std::nullopt;
    co_return error;
}

} // namespace reprise::detail
