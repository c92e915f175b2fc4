// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/rate_gate.hpp>

#include "llm/rate_limit/gate_queue.hpp"
#include "support/providers.hpp"
#include "text/access.hpp"

#include <thread>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

/// A server with a token bucket, on the manual clock.
struct limited_backend final : backend {
    std::shared_ptr<clock> time;
    double rate = 100;
    double burst = 20;
    duration latency = 2ms;
    bool sends_headers = false;
    double level = burst;
    time_point filled_at;
    int refusals = 0;
    std::string title = "limited";

    const std::string& name() const noexcept override { return title; }

    asio::awaitable<backend_reply> send(const model_request&, std::string_view) override {
        level = std::min(burst, level + (rate * to_seconds(time->now() -
                                                           std::exchange(filled_at, time->now()))));
        backend_reply result;
        result.reply.text = "ok";
        if (level < 1) {
            ++refusals;
            result.error = outage(failure_kind::rate_limit).with_hint(1s);
        } else if (--level < 1 && sends_headers) {
            result.limits.empty_for = from_seconds((burst - level) / rate);
        }
        result.limits.remaining_requests =
            sends_headers ? std::optional(static_cast<std::int64_t>(level)) : std::nullopt;
        co_await time->sleep_until(time->now() + (result.error ? 2ms : latency));
        co_return result;
    }
};

struct crowd : provider_fixture {
    std::shared_ptr<limited_backend> server = std::make_shared<limited_backend>();
    model asked{server, rate_gate({}, time)};

    /// Returns the seconds that 1,000 calls take, 100 at once. A lost call throws.
    double thousand_calls() {
        server->time = time;
        const auto start = time->elapsed();
        int left = 1000;
        const auto caller = [&]() -> asio::awaitable<int> {
            while (left-- > 0) {
                co_await ask_json(asked, request, validator::plain_text(), policy);
            }
            co_return 0;
        };
        std::vector<running<int>> callers;
        std::generate_n(std::back_inserter(callers), 100,
                        [&] { return running(context, caller()); });
        time->run(context);
        std::ranges::for_each(callers, &running<int>::get);
        return to_seconds(time->elapsed() - start);
    }
};

BOOST_AUTO_TEST_CASE(an_unknown_limit_is_learned_without_losing_a_call) {
    for (const bool headers : {false, true}) {
        for (const duration latency : {2ms, 300ms}) {
            crowd all;
            all.server->sends_headers = headers;
            all.server->latency = latency;
            BOOST_TEST(all.thousand_calls() < 1.15 * 9.8);
            BOOST_TEST(all.server->refusals <= 150);
        }
    }
}

BOOST_AUTO_TEST_CASE(the_gate_speeds_up_when_the_limit_lifts) {
    crowd all;
    all.thousand_calls();
    all.server->rate = all.server->burst = 1e6;
    BOOST_TEST(all.thousand_calls() < 7.5);
    BOOST_TEST(all.thousand_calls() < 4);
}

BOOST_AUTO_TEST_CASE(callers_pass_in_order_a_refused_one_first_and_a_cancelled_one_not_at_all) {
    const auto way = std::make_shared<testing::scripted_backend>(
        std::vector<outcome<std::string>>{outage(failure_kind::rate_limit).with_hint(1s), "ok"});
    const model asked(way, rate_gate({.requests_per_minute = 6, .tokens_per_minute = {}}, time));
    std::vector<running<answer<json::value>>> callers;
    for (const char* prompt : {"a", "b", "c", "d"}) {
        callers.emplace_back(context, ask_json(asked, model_request(prompt),
                                               validator::plain_text(), policy.timeout(2s)));
        settle();
    }
    callers[2].cancel();
    time->run(context);
    BOOST_TEST(text::join(way->prompts(), "") == "aabd");
    BOOST_TEST((callers[2].aborted() && callers[3].get().attempts().size() == 1));
    BOOST_TEST(to_seconds(time->elapsed()) == 30);
}

BOOST_AUTO_TEST_CASE(tokens_are_rationed_by_what_was_really_used) {
    const auto way = std::make_shared<testing::scripted_backend>(
        std::vector<outcome<std::string>>{std::string(2000, 'x')});
    const model asked(way, rate_gate({.requests_per_minute = {}, .tokens_per_minute = 600}, time));
    request.prompt = std::string(400, 'x');
    BOOST_TEST((call(asked) && time->waits().empty() && call(asked)));
    BOOST_TEST(to_seconds(time->elapsed()) == 10, boost::test_tools::tolerance(0.001));
}

BOOST_AUTO_TEST_CASE(a_line_that_may_pass_clears_at_once) {
    const auto way = std::make_shared<testing::scripted_backend>(
        std::vector<outcome<std::string>>{outage(failure_kind::rate_limit).with_hint(1s), "ok"});
    const model asked(way, rate_gate({}, time));
    BOOST_TEST(!call(asked));
    std::vector<running<outcome<model_reply>>> callers;
    std::generate_n(std::back_inserter(callers), 10,
                    [&] { return running(context, asked.try_call(request)); });
    settle();
    BOOST_REQUIRE(asked.gate().waiting() == 10U);
    time->advance(1min); // Long enough to need no pacing.
    while (asked.gate().waiting() == 10) {
        context.run_one();
    }
    BOOST_TEST(asked.gate().waiting() == 0U);
    callers[4].cancel();
    time->run(context);
    BOOST_TEST(callers[9].get().has_value());
}

BOOST_AUTO_TEST_CASE(a_call_that_is_still_connecting_at_a_refusal_waits_unsent_and_unpaid) {
    const loopback_provider provider(script{billed("hi")});
    const cost_limit budget(1);
    const model asked = model_client(context.get_executor(), provider.network())
                            .model("openai/m")
                            .with_prices({.input = 1, .output = 1})
                            .with_cost_limit(budget);
    const running task(
        context, ask_json(asked, request, validator::plain_text(), retry_policy::once(), trace));
    while (sink.events("model_call").empty()) {
        context.run_one();
    }
    backend_reply refusal;
    refusal.error = outage(failure_kind::rate_limit).with_hint(20ms);
    auto& gate = detail::access::queue(asked.gate());
    gate.report(gate.try_pass({}).value_or(detail::gate_ticket()), refusal);
    std::optional<duration> hold_left_at_send;
    while (!task.done() && !hold_left_at_send) {
        context.run_one();
        hold_left_at_send =
            provider.requests().empty() ? std::nullopt : std::optional(gate.own_hold());
    }
    context.run();
    BOOST_TEST((hold_left_at_send == 0s && task.get().attempts().size() == 1));
    BOOST_TEST((provider.requests().size() == 1 && provider.requests()[0].connection == 1));
    BOOST_TEST(budget.spent() == 110e-6, boost::test_tools::tolerance(1e-9));
}

BOOST_AUTO_TEST_CASE(one_client_its_pool_and_its_gate_serve_many_threads) {
    const loopback_provider provider(script{"hi"});
    model_options options;
    options.limits.requests_per_minute = 600'000;
    const model asked =
        model_client(context.get_executor(), provider.network()).model("openai/m", options);
    std::vector<running<answer<json::value>>> callers;
    std::generate_n(std::back_inserter(callers), 100, [&] {
        return running(context, ask_json(asked, request, validator::plain_text(),
                                         retry_policy::once().timeout(1h)));
    });
    run_on_threads(context);
    for (const auto& caller : callers) {
        BOOST_TEST(caller.get().value() == "hi");
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
