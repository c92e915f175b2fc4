// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/model_client.hpp>

#include "support/providers.hpp"

#include <sys/resource.h>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(two_thousand_calls_at_once_lose_none_for_want_of_descriptors) {
    rlimit usual{};
    BOOST_REQUIRE(::getrlimit(RLIMIT_NOFILE, &usual) == 0);
    const auto restore = [](const rlimit* before) { ::setrlimit(RLIMIT_NOFILE, before); };
    const std::unique_ptr<const rlimit, decltype(restore)> restoring(&usual, restore);
    for (const rlim_t most : {1024U, 120U}) {
        const rlimit lowered{most, usual.rlim_max};
        BOOST_REQUIRE(::setrlimit(RLIMIT_NOFILE, &lowered) == 0);
        const loopback_provider provider(script{"1"}, {.tls = false});
        const auto asked = model_at(provider.network());
        const auto step = [&](int) { return asked.try_call(request); };
        const auto results = run(for_each(std::views::iota(0, 2000), step, 2000));
        BOOST_TEST(std::ranges::count_if(results, &retry_result<model_reply>::success) == 2000);
        const auto last = std::ranges::max(provider.requests(), {}, &received_request::connection);
        BOOST_TEST(std::cmp_less_equal(last.connection, most / 4));
    }
}

BOOST_AUTO_TEST_CASE(calls_queue_in_order_for_a_connection_untimed_and_can_be_cancelled_there) {
    const loopback_provider provider([](const received_request& asked) {
        simulated_reply reply("1");
        reply.delay = asked.prompt == "a" ? 1h : 0h;
        return reply;
    });
    auto network = provider.network();
    network.max_connections_per_host = 1;
    const auto asked = model_at(network);
    std::vector<running<answer<json::value>>> calls;
    for (const std::string prompt : {"a", "b", "c", "d"}) {
        const auto limited = policy.max_attempts(1).timeout(prompt == "a" ? 1h : 1s);
        calls.emplace_back(context, ask_json(asked, model_request(prompt), validator(), limited));
        settle();
    }
    while (provider.requests().empty()) {
        context.poll();
    }
    time->advance(1min);
    calls[2].cancel();
    settle();
    BOOST_TEST((calls[2].aborted() && !calls[1].done()));
    calls[0].cancel();
    context.run();
    BOOST_TEST((calls[1].get().success() && calls[3].get().success()));
    const auto seen = provider.requests();
    BOOST_TEST((seen.size() == 3 && seen.at(1).prompt + seen.at(2).prompt == "bd"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
