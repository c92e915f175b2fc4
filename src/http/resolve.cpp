// SPDX-License-Identifier: BSL-1.0

#include "http/resolve.hpp"

#include "async/wakeup.hpp"
#include "text/ascii.hpp"
#include "text/system/shortage.hpp"
#include "text/time_text.hpp"

#include <boost/asio/this_coro.hpp>

namespace reprise::http {
namespace {

using endpoints = std::vector<asio::ip::tcp::endpoint>;

struct lookup {
    detail::wakeup done;
    boost::system::error_code error;
    endpoints found;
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

} // namespace

asio::awaitable<outcome<endpoints>> resolve(origin target, duration limit) {
    boost::system::error_code not_literal;
    const auto address = asio::ip::make_address(target.host, not_literal);
    if (!not_literal) {
        co_return endpoints(1, asio::ip::tcp::endpoint(
                                   address, static_cast<std::uint16_t>(std::stoi(target.port))));
    }
    const auto pending = std::make_shared<lookup>();
    asio::ip::tcp::resolver resolver(co_await asio::this_coro::executor);
    resolver.async_resolve(target.host, target.port, asio::ip::tcp::resolver::numeric_service,
                           [pending](boost::system::error_code error, const auto& results) {
                               pending->error = error;
                               for (const auto& entry : results) {
                                   pending->found.push_back(entry.endpoint());
                               }
                               pending->done.notify();
                           });
    const bool answered = co_await pending->done.wait(std::chrono::steady_clock::now() + limit);
    if (!answered) {
        co_return failure(
            failure_kind::timeout,
            text::concat("no address for ", target.host, " within ", text::format_duration(limit)));
    }
    if (pending->error) {
        failure lost(failure_kind::network, text::concat("cannot find the host ", target.host, ": ",
                                                         pending->error.message()));
        lost.scope = detail::is_shortage(pending->error) ? failure_scope::machine : lost.scope;
        co_return lost;
    }
    co_return alternating_families(std::move(pending->found));
}

} // namespace reprise::http
