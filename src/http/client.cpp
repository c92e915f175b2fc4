// SPDX-License-Identifier: BSL-1.0

#include "http/client.hpp"

#include <reprise/cancellation.hpp>
#include <reprise/retry/detail/concrete_executor.hpp>

#include "async/alarm_queue.hpp"
#include "async/task_group.hpp"
#include "http/proxy.hpp"
#include "text/require.hpp"
#include "text/system/platform.hpp"
#include "text/utf8.hpp"

namespace reprise {

network_options::network_options() = default;

namespace http {
namespace {

/// Requests ask for `identity`. An error that is compressed all the same is still told by its
/// status.
outcome<void> refuse_coding(response& reply) {
    const std::string coding = text::lower(text::trim(reply.header("content-encoding")));
    if (coding.empty() || coding == "identity") {
        return {};
    }
    reply.body =
        text::concat("the reply has the Content-Encoding ", text::printable(text::clip(coding, 40)),
                     ", which was not asked for and cannot be read");
    return reply.is_success() ? failure(failure_kind::invalid_response, reply.body).as_permanent()
                              : outcome<void>();
}

/// However many hosts there are, they leave a quarter of the descriptors, or nearly.
int usual_connections(std::size_t earlier_hosts) {
    const std::size_t halvings = std::clamp<std::size_t>(earlier_hosts + 1, 2, 32);
    const std::uint64_t share = platform::descriptor_limit().value_or(1U << 20U) >> halvings;
    return static_cast<int>(std::clamp<std::uint64_t>(share, 4, 4096));
}

} // namespace

client::client(asio::any_io_executor executor, network_options options, resolver_function resolver)
    : executor_(std::move(executor)), options_(std::move(options)), resolver_(std::move(resolver)),
      deadlines_(std::make_shared<detail::alarm_queue>(executor_)) {
    for (duration* limit :
         {&options_.connect_timeout, &options_.handshake_timeout, &options_.reply_timeout,
          &options_.stream_timeout, &options_.idle_timeout}) {
        detail::require(*limit > duration::zero(), "a network timeout must be above zero");
        *limit = std::min(*limit, longest_duration);
    }
    detail::require(options_.max_connections_per_host >= 0,
                    "max_connections_per_host may not be negative");
    detail::require(options_.variables != nullptr, "the source of variables may not be empty");
}

void client::prepare(const origin& target) {
    pool_for(target);
}

client::pool& client::pool_for(const origin& target) {
    const std::lock_guard lock(mutex_);
    if (const auto known = pools_.find(target); known != pools_.end()) {
        return known->second;
    }
    if (target.tls && !tls_) {
        tls_ = make_tls_context(options_);
    }
    const int chosen = options_.max_connections_per_host;
    const auto proxy = proxy_for(target, options_.variables);
    const host_lookup first_hop(proxy ? proxy->origin : target, resolver_);
    pool made{{target, proxy, target.tls ? tls_ : nullptr, first_hop},
              concurrency_limit(chosen > 0 ? chosen : usual_connections(pools_.size())),
              {}};
    return pools_.emplace(target, std::move(made)).first->second;
}

std::unique_ptr<connection> client::take_idle(pool& from) {
    const std::lock_guard lock(mutex_);
    while (!from.idle.empty()) {
        auto newest = std::move(from.idle.back());
        from.idle.pop_back();
        if (!newest->is_stale()) {
            return newest;
        }
    }
    return nullptr;
}

void client::keep_idle(pool& into, std::unique_ptr<connection> spare) {
    constexpr std::size_t max_idle = 512;
    const std::lock_guard lock(mutex_);
    if (into.idle.size() < max_idle) {
        into.idle.push_back(std::move(spare));
    }
}

asio::awaitable<outcome<response>> client::send(const request& message) {
    outcome<void> result = check_head(message);
    if (!result) {
        result.error().sent = request_sent::no;
        co_return std::move(result).error();
    }
    const asio::cancellation_state cancellation = co_await asio::this_coro::cancellation_state;
    if (detail::was_cancelled(cancellation)) {
        // A caller that goes on after its cancellation: only a new one may end this call.
        std::optional<outcome<response>> ended;
        auto afresh = detail::run_on_strand(detail::keep_yield(send(message), ended));
        co_await std::move(afresh);
        co_return std::move(ended)
            .value(); // NOLINT(bugprone-unchecked-optional-access): set above.
    }
    // Calls go through the executor's queue before and after their exchange. Many at once then do
    // each stage in a row, while its code is in the processor's cache, which saves a quarter.
    co_await asio::post(asio::deferred);
    if (detail::was_cancelled(cancellation)) {
        detail::throw_cancelled();
    }
    response reply;
    pool& lines = pool_for(message.origin);
    std::unique_ptr<connection> line = message.repeatable ? take_idle(lines) : nullptr;
    if (line) {
        result = co_await line->exchange(message, reply);
    }
    if (!line || (!result && line->was_dead())) {
        const bool was_written = line != nullptr; // To a connection that then died.
        line = std::make_unique<connection>(executor_, *deadlines_, options_, lines.way);
        result = co_await line->open();
        if (result) {
            result = co_await line->exchange(message, reply);
        } else if (!was_written) {
            result.error().sent = request_sent::no;
        }
    }
    if (result) {
        result = refuse_coding(reply);
    }
    if (!result && reply.status != 0) {
        result.error().sent = request_sent::yes;
    }
    if (line->is_reusable()) {
        keep_idle(lines, std::move(line));
    }
    if (!result) {
        result.error().message =
            text::concat(message.origin.to_string(), ": ", result.error().message);
        co_return std::move(result).error();
    }
    if (!detail::was_cancelled(cancellation)) { // That would throw, and the reply is paid for.
        co_await asio::post(asio::deferred);
    }
    co_return reply;
}

} // namespace http
} // namespace reprise
