// SPDX-License-Identifier: BSL-1.0

// The manual's C++ on the retry loop. manual_test.cpp checks that each block is here or in an
// example.

#include <reprise/retry.hpp>
#include <reprise/trace.hpp>

#include "support/coroutines.hpp"

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/cancellation_signal.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/deferred.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>

namespace retry_snippets {

namespace asio = boost::asio;
using asio::ip::tcp;
using namespace std::chrono_literals;

/// Fails at its first call for each product, and always for `gone`.
struct shop {
    std::map<std::string, int> calls;

    asio::awaitable<int> price_of(std::string product) {
        if (calls[product]++ == 0 || product == "gone") {
            throw boost::system::system_error(asio::error::connection_reset);
        }
        co_return 42;
    }
};

asio::awaitable<int> get_price(shop& api, std::string product) {
    auto policy =
        reprise::retry_policy().max_attempts(4).backoff(reprise::backoff::exponential(10ms));
    auto step = [&] { return api.price_of(product); };
    auto result = co_await reprise::execute_with_retry(step, policy);
    co_return result.value();
}

asio::awaitable<reprise::outcome<int>> checked_price(shop& api) {
    const int price = co_await api.price_of("tea");
    if (price <= 0) {
        co_return reprise::failure(reprise::failure_kind::validation, "the price must be positive");
    }
    co_return price;
}

std::pair<reprise::failure, reprise::failure> marked_failures() {
    auto hopeless = reprise::failure(reprise::failure_kind::network, "no such host").as_permanent();
    auto busy = reprise::failure(reprise::failure_kind::rate_limit, "slow down").with_hint(20s);
    return {hopeless, busy};
}

asio::awaitable<std::string> write_prompt(reprise::attempt attempt) {
    // Empty at first. After an invalid result, it says what was wrong.
    co_return "Name a city." + attempt.feedback();
}

reprise::retry_policy waiting_policy() {
    auto policy = reprise::retry_policy()
                      .max_attempts(6)
                      .backoff(reprise::backoff::exponential(1s)) // 1, 2, 4, 8, 16 s
                      .max_delay(10s)                             // 1, 2, 4, 8, 10 s
                      .jitter(reprise::jitter::full());
    return policy;
}

reprise::retry_policy timed_policy() {
    auto policy = reprise::retry_policy().timeout(5s).deadline(20s);
    return policy;
}

reprise::retry_policy choosy_policy() {
    auto policy =
        reprise::retry_policy()
            .retry_on({reprise::failure_kind::network, reprise::failure_kind::timeout})
            .retry_on([](const reprise::failure& error) { return error.http_status == 409; })
            .retry_on_exception<std::out_of_range>();
    return policy;
}

template <class Step>
asio::awaitable<std::string> poll(Step job_state) {
    auto policy = reprise::retry_policy()
                      .max_attempts(60)
                      .backoff(reprise::backoff::fixed(10ms))
                      .retry_if_result([](const std::string& state) { return state == "pending"; });
    auto result = co_await reprise::execute_with_retry(job_state, policy);
    co_return result.value();
}

template <class Step>
asio::awaitable<int> explain_failure(Step step, reprise::retry_policy policy, std::ostream& log) {
    try {
        auto result = co_await reprise::execute_with_retry(step, policy);
        co_return result.value();
    } catch (const reprise::refine_exhausted_error& error) {
        log << "gave up (" << to_string(error.stop_reason()) << "): " << error.error().message;
        throw;
    }
}

template <class Step>
asio::awaitable<int> list_attempts(Step step, std::ostream& log) {
    auto policy = reprise::retry_policy().on_exhaustion(reprise::exhaustion::skip);
    auto result = co_await reprise::execute_with_retry(step, policy);
    for (const reprise::attempt_record& record : result.attempts()) {
        log << record.number << ": " << (record.error ? to_string(record.error->kind) : "ok")
            << '\n';
    }
    co_return result.has_value() ? result.value() : 0;
}

template <class Step>
asio::awaitable<int> price_or_cached(Step step, int cached_price) {
    auto policy = reprise::retry_policy().fallback(cached_price);
    auto result = co_await reprise::execute_with_retry(step, policy);
    co_return result.value(); // result.used_fallback() tells which it is.
}

reprise::retry_policy configured_policy() {
    auto policy = reprise::policy_from_json(
        {{"max_attempts", 5}, {"backoff", "exponential"}, {"timeout", "2s"}});
    return policy;
}

asio::awaitable<boost::system::error_code> connect_to(tcp::socket& socket, tcp::endpoint server) {
    auto step = [&] {
        socket.close(); // A socket cannot be used again after a failed connect.
        return socket.async_connect(server, asio::as_tuple(asio::deferred));
    };
    auto result = co_await reprise::execute_with_retry(step, reprise::retry_policy());
    co_return std::get<0>(result.value()); // The error code of the last attempt.
}

template <class Step>
void with_callback(asio::io_context& context, Step step, reprise::retry_policy policy,
                   std::ostream& log) {
    reprise::async_execute_with_retry(
        context.get_executor(), step, policy,
        [&](const std::exception_ptr& error, reprise::retry_result<int> result) {
            log << (error ? "gave up" : std::to_string(result.value()));
        });
    context.run();
}

template <class Step>
int cancelled(asio::io_context& context, Step step, reprise::retry_policy policy) {
    asio::cancellation_signal stop;
    auto done = asio::co_spawn(context, reprise::execute_with_retry(step, policy),
                               asio::bind_cancellation_slot(stop.slot(), asio::use_future));
    asio::post(context, [&] { stop.emit(asio::cancellation_type::terminal); });
    context.run();
    return done.get().value(); // Throws operation_aborted.
}

asio::awaitable<int> named_step(shop& api, std::string product, reprise::retry_policy policy) {
    auto step = [&api, product] { return api.price_of(product); }; // It owns a string, so name it.
    auto result = co_await reprise::execute_with_retry(step, policy);
    co_return result.value();
}

class price_client {
public:
    asio::awaitable<int> get(shop& api, std::string product) const {
        auto step = [&] { return api.price_of(product); };
        auto result = co_await reprise::execute_with_retry(step, policy_);
        co_return result.value();
    }

private:
    // All calls use this one policy, so they share its guards.
    reprise::retry_policy policy_ = reprise::retry_policy()
                                        .backoff(reprise::backoff::exponential(10ms))
                                        .breaker(reprise::circuit_breaker())
                                        .throttle(reprise::retry_throttle())
                                        .concurrency_limit(reprise::concurrency_limit(50));
};

reprise::retry_policy rate_breaker() {
    reprise::circuit_breaker breaker({.open_for = 10s, .failure_rate = 0.5, .minimum_calls = 20});
    auto policy = reprise::retry_policy().breaker(breaker);
    return policy;
}

reprise::retry_policy hedging_policy() {
    auto policy = reprise::retry_policy()
                      .hedge(reprise::hedge::percentile(95))
                      .throttle(reprise::retry_throttle());
    return policy;
}

asio::awaitable<int> total_price(shop& api, std::vector<std::string> products, std::ostream& log) {
    auto step = [&](const std::string& product) { return api.price_of(product); };
    auto results = co_await reprise::for_each(products, step, 8, reprise::retry_policy());
    int total = 0;
    for (const auto& result : results) {
        if (result.success()) {
            total += result.value();
        } else {
            log << result.exhaustion_error()->what() << '\n';
        }
    }
    co_return total;
}

asio::awaitable<int> traced_price(shop& api, std::ostream& log) {
    reprise::console_sink sink(log);
    reprise::trace_scope trace(sink, "Price");
    auto step = [&] { return api.price_of("tea"); };
    auto result = co_await reprise::execute_with_retry(step, reprise::retry_policy(), trace);
    co_return result.value();
}

reprise::trace_scope file_trace(const std::filesystem::path& folder) {
    auto sink = std::make_shared<reprise::json_lines_sink>(folder / "trace.jsonl");
    reprise::trace_scope trace(sink, "Price"); // The scope keeps the sink alive.
    return trace;
}

reprise::retry_policy logging_policy(std::ostream& log) {
    auto policy = reprise::retry_policy().on_retry([&](const reprise::attempt_record& failed) {
        log << "attempt " << failed.number << " failed\n";
    });
    return policy;
}

} // namespace retry_snippets

namespace reprise::test {

struct snippet_fixture : loop_fixture {
    retry_snippets::shop api;
    std::ostringstream log;

    auto price_of(const char* product) {
        return [this, product] { return api.price_of(product); };
    }
};

BOOST_AUTO_TEST_SUITE(manual_suite)

BOOST_FIXTURE_TEST_CASE(the_snippets_of_steps_and_results_run, snippet_fixture) {
    using namespace retry_snippets;
    BOOST_TEST(run(get_price(api, "tea")) == 42);
    BOOST_TEST(run(checked_price(api)).value() == 42);
    BOOST_TEST((marked_failures().first.permanent && marked_failures().second.retry_after == 20s));
    const auto told = [](const std::string& prompt) {
        return !text::contains(prompt, "[PREVIOUS ATTEMPT FAILED]");
    };
    BOOST_TEST(
        run(execute_with_retry(write_prompt, policy.retry_if_result(told))).attempts().size() ==
        2U);
    BOOST_TEST(run(retry_snippets::poll([](attempt now) -> asio::awaitable<std::string> {
                   co_return now.number < 3 ? "pending" : "done";
               })) == "done");
    BOOST_CHECK_THROW(run(explain_failure(price_of("gone"), policy, log)), refine_exhausted_error);
    BOOST_TEST(run(list_attempts(price_of("jam"), log)) == 42);
    BOOST_TEST((log.str().starts_with("gave up (attempts): ") &&
                log.str().ends_with("1: network\n2: ok\n")));
    BOOST_TEST(run(price_or_cached(price_of("gone"), 7)) == 7);
    BOOST_TEST(run(named_step(api, "oil", policy)) == 42);
}

BOOST_FIXTURE_TEST_CASE(the_snippets_of_policies_mean_what_the_manual_says, snippet_fixture) {
    using namespace retry_snippets;
    BOOST_TEST((waiting_policy().delays() == std::vector<duration>{1s, 2s, 4s, 8s, 10s}));
    BOOST_TEST(configured_policy().max_runs() == 5);
    for (const auto& one :
         {timed_policy(), choosy_policy(), rate_breaker(), hedging_policy(), logging_policy(log)}) {
        api.calls.clear();
        BOOST_TEST(run(execute_with_retry(price_of("tea"), one)).attempts().size() == 2U);
    }
    BOOST_TEST(log.str() == "attempt 1 failed\n");
    const price_client client;
    BOOST_TEST(run(client.get(api, "jam")) == 42);
    BOOST_TEST(run(total_price(api, {"a", "gone", "b"}, log)) == 84);
    BOOST_TEST(holds(log.str(), "failed after 3 attempts"));
}

BOOST_FIXTURE_TEST_CASE(the_snippets_of_asio_and_tracing_run, snippet_fixture) {
    using namespace retry_snippets;
    tcp::acceptor server(context, tcp::v4());
    server.bind({asio::ip::address_v4::loopback(), 0});
    tcp::socket socket(context);
    BOOST_TEST(run(connect_to(socket, server.local_endpoint())) == asio::error::connection_refused);
    server.listen();
    BOOST_TEST(!run(connect_to(socket, server.local_endpoint())));

    asio::io_context first;
    with_callback(first, price_of("jam"), retry_policy(), log);
    BOOST_TEST(log.str() == "42");
    asio::io_context second;
    BOOST_TEST(holds(thrown_by([&] {
                         return cancelled(second, price_of("gone"),
                                          retry_policy().backoff(backoff::fixed(20s)));
                     }),
                     "Operation canceled"));

    BOOST_TEST((run(traced_price(api, log)) == 42 && holds(log.str(), "Price: attempt 2 of 3")));
    const scratch_folder folder;
    run(execute_with_retry(price_of("oil"), policy, file_trace(folder.path())));
    BOOST_TEST(holds(folder.read("trace.jsonl"), "retry_attempt"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
