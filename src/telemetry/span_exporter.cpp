// SPDX-License-Identifier: BSL-1.0

#include "telemetry/span_exporter.hpp"

#include <reprise/retry/execute_with_retry.hpp>

#include "http/retry_after.hpp"
#include "text/utf8.hpp"

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>

#include <utility>

namespace reprise::detail {
namespace {

/// A collector's words, which may echo a key from the headers.
std::string without_headers(std::string words, const http::headers& headers) {
    constexpr std::size_t shortest_key = 8;
    for (const auto& header : headers) {
        for (const auto part : text::split(header.second, ' ')) {
            words =
                part.size() < shortest_key ? words : text::replace_all(words, part, "[redacted]");
        }
    }
    return text::printable(text::clip(text::to_valid_utf8(words), 300));
}

} // namespace

span_exporter::span_exporter(const otlp_settings& settings, network_options network)
    : settings_(&settings), uses_protobuf_(settings.uses_protobuf.value_or(false)) {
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
        counts.last_error =
            last_failure_.empty() ? "the collector did not answer in time" : last_failure_;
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
    // The budget has room for one more wait, so that the last attempt comes after the timeout.
    constexpr duration longest_delay = 1s;
    const auto policy = retry_policy()
                            .max_attempts(100'000)
                            .backoff(backoff::exponential(100ms, 3))
                            .max_delay(longest_delay)
                            .jitter(jitter::proportional())
                            .max_hint(settings_->timeout)
                            .time_budget(settings_->timeout + longest_delay)
                            .on_exhaustion(exhaustion::skip);
    const auto step = [&]() -> asio::awaitable<outcome<rejected_spans>> {
        auto sent = co_await post(batch);
        if (!sent) {
            const std::lock_guard lock(mutex_);
            last_failure_ = sent.error().message;
        }
        co_return sent;
    };
    const auto result = co_await execute_with_retry(step, policy);
    const std::lock_guard lock(mutex_);
    if (!result.success()) {
        counts_.last_error = last_failure_;
        co_return;
    }
    const rejected_spans& rejected = result.value();
    counts_.exported += std::max<std::int64_t>(std::ssize(batch) - rejected.count, 0);
    last_failure_.clear();
    if (rejected.count > 0) {
        counts_.last_error =
            text::concat("the collector rejected them", rejected.reason.empty() ? "" : ": ",
                         without_headers(rejected.reason, settings_->headers));
    }
}

asio::awaitable<outcome<rejected_spans>> span_exporter::post(std::span<const span> batch) {
    const auto& to = settings_->endpoint;
    http::request request;
    request.origin = to.origin;
    request.target = (to.path.empty() ? "/" : to.path) + (to.query.empty() ? "" : "?" + to.query);
    request.headers = settings_->headers;
    request.headers.emplace_back("content-type",
                                 uses_protobuf_ ? "application/x-protobuf" : "application/json");
    request.body = (uses_protobuf_ ? to_otlp_protobuf : to_otlp_json)(settings_->resource, batch);
    auto reply = co_await client_->send(request);
    if (!reply) {
        co_return std::move(reply).error();
    }
    if (reply->is_success()) {
        co_return read_export_reply(*reply);
    }
    // The body is not quoted, since it may echo a key from the headers.
    const int status = reply->status;
    const bool retryable =
        status == 429 || (status >= 502 && status <= 504) ||
        (status == 415 && !settings_->uses_protobuf && !std::exchange(uses_protobuf_, true));
    failure error(retryable ? failure_kind::server_error : failure_kind::bad_request,
                  "the collector answered with HTTP " + std::to_string(status));
    error.retry_after = retryable
                            ? http::retry_after(reply->headers, std::chrono::system_clock::now())
                            : std::nullopt;
    co_return error;
}

} // namespace reprise::detail
