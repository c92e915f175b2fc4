// SPDX-License-Identifier: BSL-1.0

#include "http/client.hpp"

#include "support/providers.hpp"

#include <deque>
#include <future>

namespace reprise::test {

/// A client whose resolver knows every name, and gives the addresses of `found`.
struct lookup_fixture : loop_fixture {
    /// The lookups outlive the test.
    struct name_server {
        std::promise<void> release;
        std::shared_future<void> released = release.get_future().share();
        std::atomic<int> lookups = 0;
        http::endpoints found;
    };

    loopback_provider provider{script{"hi"}, {.tls = false}};
    std::shared_ptr<name_server> names = std::make_shared<name_server>();
    network_options network = provider.network();

    lookup_fixture() { names->found = {{asio::ip::address_v4::loopback(), provider.port()}}; }

    /// The lookup of `slow.test` ends only when it is released.
    http::client client_on(asio::io_context& its_context) const {
        return {its_context.get_executor(), network,
                [server = names](const http::origin& host) -> outcome<http::endpoints> {
                    ++server->lookups;
                    if (host.host == "slow.test") {
                        server->released.wait();
                    }
                    return server->found;
                }};
    }

    static http::request request_to(std::string host) {
        http::request message;
        message.origin = {false, std::move(host), "80"};
        message.target = "/";
        message.repeatable = false; // So that each makes a connection.
        return message;
    }
};

BOOST_AUTO_TEST_SUITE(http_suite)

BOOST_FIXTURE_TEST_CASE(one_lookup_serves_all_who_wait_and_those_who_follow, lookup_fixture) {
    http::client client = client_on(context);
    const http::request message = request_to("slow.test");
    std::deque<running<outcome<http::response>>> calls;
    while (calls.size() < 40) {
        calls.emplace_back(context, client.send(message));
    }
    settle();
    names->release.set_value();
    run_on_threads(context);
    BOOST_TEST(std::ranges::all_of(calls, [](const auto& one) { return one.get().has_value(); }));
    BOOST_TEST(run(client.send(message)).has_value());
    BOOST_TEST(names->lookups == 1);
}

BOOST_FIXTURE_TEST_CASE(a_slow_lookup_holds_up_no_other_host_and_no_shutdown, lookup_fixture) {
    {
        asio::io_context own;
        http::client client = client_on(own);
        const http::request slow = request_to("slow.test");
        const http::request quick = request_to("quick.test");
        const running waiting(own, client.send(slow));
        const running answered(own, client.send(quick));
        while (!answered.done()) {
            own.run_one();
        }
        BOOST_TEST((answered.get().has_value() && !waiting.done()));
        waiting.cancel();
        own.run();
        BOOST_TEST(waiting.aborted());
    }
    names->release.set_value();
}

BOOST_FIXTURE_TEST_CASE(a_lookup_that_times_out_has_sent_nothing, lookup_fixture) {
    network.connect_timeout = 1ms;
    http::client client = client_on(context);
    const http::request message = request_to("slow.test");
    const failure late = run(client.send(message)).error();
    names->release.set_value();
    BOOST_TEST(holds(late.message, "no address for slow.test"));
    BOOST_TEST((late.kind == failure_kind::timeout && late.sent == request_sent::no));
}

BOOST_FIXTURE_TEST_CASE(an_address_that_drops_packets_is_overtaken_by_the_next, lookup_fixture) {
    // A listener whose queue is full drops what else comes.
    asio::ip::tcp::acceptor deaf(context, {asio::ip::address_v4::loopback(), 0});
    deaf.listen(0);
    asio::ip::tcp::socket filler(context);
    filler.connect(deaf.local_endpoint());
    names->found.insert(names->found.begin(), deaf.local_endpoint());
    network.connect_timeout = 1h;
    http::client client = client_on(context);
    const http::request message = request_to("quick.test");
    BOOST_TEST(run(client.send(message)).has_value());
}

BOOST_FIXTURE_TEST_CASE(addresses_that_all_fail_are_looked_up_again, lookup_fixture) {
    asio::ip::tcp::socket unlistening(context, {asio::ip::address_v4::loopback(), 0});
    names->found.assign(2, unlistening.local_endpoint());
    http::client client = client_on(context);
    const http::request message = request_to("quick.test");
    for (const int lookups : {1, 2}) {
        BOOST_TEST(
            holds(run(client.send(message)).error().message, "cannot connect to quick.test"));
        BOOST_TEST(names->lookups == lookups);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
