// SPDX-License-Identifier: BSL-1.0

#include "http/transport/host_lookup.hpp"

#include "async/wakeup.hpp"
#include "text/ascii.hpp"
#include "text/system/shortage.hpp"
#include "text/time_text.hpp"

#include <boost/asio/io_context.hpp>

#include <thread>
#include <utility>

namespace reprise::http {
namespace {

constexpr duration lifetime_of_addresses = std::chrono::seconds(30);

struct address_waiter {
    detail::wakeup done;
    outcome<endpoints> found;
};

endpoints alternating_families(endpoints all) {
    for (auto next = all.begin() + (all.empty() ? 0 : 1); next != all.end(); ++next) {
        const auto other = std::find_if(next, all.end(), [&](const auto& one) {
            return one.protocol() != (next - 1)->protocol();
        });
        if (other != all.end()) {
            std::rotate(next, other, other + 1);
        }
    }
    return all;
}

failure host_not_found(const origin& target, std::string_view cause, bool is_shortage) {
    failure lost(failure_kind::network,
                 text::concat("cannot find the host ", target.host, ": ", cause));
    lost.scope = is_shortage ? failure_scope::machine : lost.scope;
    return lost;
}

} // namespace

outcome<endpoints> system_resolver(const origin& target) {
    asio::io_context context;
    boost::system::error_code error;
    const auto found = asio::ip::tcp::resolver(context).resolve(
        target.host, target.port, asio::ip::tcp::resolver::numeric_service, error);
    if (error) {
        return host_not_found(target, error.message(), detail::is_shortage(error));
    }
    return endpoints(found.begin(), found.end());
}

struct host_lookup::state {
    origin target;
    resolver_function resolver;

    std::mutex mutex;
    endpoints known;
    time_point known_until = time_point::min();
    std::vector<std::shared_ptr<address_waiter>> waiters; // A lookup runs while there are any.

    void look_up() {
        outcome<endpoints> found;
        try {
            found = resolver(target);
        } catch (const std::exception& error) {
            found = host_not_found(target, error.what(), true);
        }
        const std::lock_guard lock(mutex);
        if (found) {
            *found = alternating_families(std::move(*found));
            known = *found;
            known_until = std::chrono::steady_clock::now() + lifetime_of_addresses;
        }
        for (const auto& waiter : std::exchange(waiters, {})) {
            waiter->found = found;
            waiter->done.notify();
        }
    }
};

host_lookup::host_lookup(origin target, resolver_function resolver)
    : state_(std::make_shared<state>()) {
    state_->target = std::move(target);
    state_->resolver = std::move(resolver);
}

asio::awaitable<outcome<endpoints>> host_lookup::addresses(duration limit) const {
    const origin& host = state_->target;
    boost::system::error_code not_literal;
    const auto address = asio::ip::make_address(host.host, not_literal);
    if (!not_literal) {
        co_return endpoints(
            1, asio::ip::tcp::endpoint(address, static_cast<std::uint16_t>(std::stoi(host.port))));
    }
    const auto waiter = std::make_shared<address_waiter>();
    try {
        const std::lock_guard lock(state_->mutex);
        if (std::chrono::steady_clock::now() < state_->known_until) {
            co_return state_->known;
        }
        if (state_->waiters.empty()) {
            std::thread(&state::look_up, state_).detach();
        }
        state_->waiters.push_back(waiter);
    } catch (const std::system_error& no_thread) {
        co_return host_not_found(host, no_thread.what(), true);
    }
    const bool answered = co_await waiter->done.wait(std::chrono::steady_clock::now() + limit);
    if (!answered) {
        co_return failure(
            failure_kind::timeout,
            text::concat("no address for ", host.host, " within ", text::format_duration(limit)));
    }
    co_return std::move(waiter->found);
}

void host_lookup::forget() const {
    const std::lock_guard lock(state_->mutex);
    state_->known_until = time_point::min();
}

const origin& host_lookup::target() const noexcept {
    return state_->target;
}

} // namespace reprise::http
