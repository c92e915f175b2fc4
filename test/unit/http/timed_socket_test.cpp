// SPDX-License-Identifier: BSL-1.0

#include "http/transport/timed_socket.hpp"

#include "async/wakeup.hpp"
#include "support/providers.hpp"

#include <boost/asio/detached.hpp>
#include <boost/asio/strand.hpp>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(http_suite, provider_fixture)

struct connected_socket {
    using ending = http::timed_socket::ending;

    connected_socket() {
        socket.lowest_layer().connect(listener.local_endpoint());
        listener.accept(peer);
    }

    /// Reads a byte, and `meanwhile` runs when that has begun.
    ending read_until(time_point expiry, const std::function<void()>& meanwhile) {
        std::optional<ending> ended;
        char byte = 0;
        socket.begin_operation(expiry);
        socket.async_read_some(asio::buffer(&byte, 1),
                               [&](auto, auto) { ended = socket.end_operation(); });
        meanwhile();
        context.restart();
        while (!ended) {
            context.run_one();
        }
        return *ended;
    }

    void send() { peer.send(asio::buffer("x", 1)); }

    asio::io_context context;
    std::shared_ptr<detail::alarm_queue> deadlines =
        std::make_shared<detail::alarm_queue>(context.get_executor());
    asio::ip::tcp::acceptor listener{context, {asio::ip::address_v4::loopback(), 0}};
    asio::ip::tcp::socket peer{context};
    http::timed_socket socket{context.get_executor(), *deadlines};
};

BOOST_AUTO_TEST_CASE(an_expiry_between_two_operations_ends_the_next_only_if_it_still_holds) {
    for (const bool is_renewed : {true, false}) {
        connected_socket line;
        const time_point past;
        line.socket.begin_operation(past);
        BOOST_TEST((line.socket.end_operation() == connected_socket::ending::none));
        line.context.run();
        const auto ended =
            line.read_until(is_renewed ? time_point::max() : past, [&] { line.send(); });
        BOOST_TEST((ended == (is_renewed ? connected_socket::ending::none
                                         : connected_socket::ending::timed_out)));
        line.socket.rest();
        line.context.poll();
        BOOST_TEST(line.context.stopped());
    }
}

BOOST_AUTO_TEST_CASE(a_cancellation_that_meets_the_deadline_stays_a_cancellation) {
    connected_socket line;
    const auto ended = line.read_until(time_point(), [&] { line.socket.cancel_operation(); });
    BOOST_TEST((ended == connected_socket::ending::cancelled));
}

BOOST_AUTO_TEST_CASE(replies_that_race_their_deadline_on_many_threads_need_no_strand) {
    int served = 0;
    const loopback_provider provider([&](const received_request&) {
        simulated_reply reply("hi");
        reply.delay = ++served % 5 == 0 ? duration(1h) : 1ms * (served % 8);
        return reply;
    });
    auto network = provider.network();
    network.reply_timeout = 5ms;
    const model asked = model_client(context.get_executor(), network).model("openai/m");
    std::atomic<int> answered = 0;
    std::atomic<int> timed_out = 0;
    const auto caller = [&]() -> asio::awaitable<void> {
        for (int call = 0; call < 10; ++call) {
            const auto reply = co_await asked.try_call(request);
            answered += reply && reply->text == "hi" ? 1 : 0;
            timed_out += !reply && reply.error().kind == failure_kind::timeout ? 1 : 0;
        }
    };
    for (int callers = 0; callers < 6; ++callers) {
        asio::co_spawn(context, caller, asio::detached);
    }
    run_on_threads(context);
    BOOST_TEST(answered + timed_out == 60);
    BOOST_TEST(timed_out > 0);
}

BOOST_AUTO_TEST_CASE(a_cancellation_between_any_two_stages_is_heeded_and_spoils_no_later_call) {
    const loopback_provider provider(script{"hi"});
    const model asked = model_at(provider.network());
    const auto deaf_to_earlier_ones = [&]() -> asio::awaitable<outcome<model_reply>> {
        co_await asio::this_coro::throw_if_cancelled(false);
        co_return co_await asked.try_call(request);
    };
    int aborted = 0;
    for (int handlers = 1; handlers < 16; ++handlers) {
        BOOST_TEST(told(asked) == "answered: hi");
        const running task(context, deaf_to_earlier_ones());
        context.restart();
        for (int i = 0; i < handlers && !task.done(); ++i) {
            context.run_one();
        }
        task.cancel();
        context.run();
        BOOST_TEST((task.aborted() || (handlers > 2 && task.get()->text == "hi")));
        aborted += task.aborted() ? 1 : 0;
    }
    BOOST_TEST((aborted > 1 && aborted < 15));
}

BOOST_AUTO_TEST_CASE(a_caller_that_was_cancelled_can_still_make_a_last_call_to_a_named_host) {
    const loopback_provider provider(script{"hi"});
    const auto asked = model_at(with_variables(
        provider.network(),
        {{"OPENAI_BASE_URL", "https://localhost:" + std::to_string(provider.port()) + "/v1"}}));
    const auto last_words = [&]() -> asio::awaitable<outcome<model_reply>> {
        co_await asio::this_coro::throw_if_cancelled(false);
        detail::wakeup never;
        co_await never.wait_or_cancellation();
        co_return co_await asked.try_call(request);
    };
    const running task(context, last_words());
    settle();
    task.cancel();
    context.run();
    BOOST_TEST(task.get()->text == "hi");
}

BOOST_AUTO_TEST_CASE(a_timed_attempt_on_a_strand_goes_with_its_context_at_every_stage) {
    const loopback_provider provider(script{"hi"});
    const auto token = std::make_shared<int>();
    request.on_restart = [token] {};
    const auto patient = retry_policy().timeout(1h);
    for (int handlers = 1; handlers < 40; ++handlers) {
        {
            asio::io_context doomed;
            asio::co_spawn(
                asio::make_strand(doomed),
                ask_json(model_client(doomed.get_executor(), provider.network()).model("openai/m"),
                         request, validator::plain_text(), patient),
                asio::detached);
            for (int i = 0; i < handlers; ++i) {
                doomed.run_one();
            }
        }
        BOOST_TEST(token.use_count() == 2);
    }
}

BOOST_AUTO_TEST_CASE(a_call_goes_with_its_context_at_every_stage) {
    simulated_reply late("late");
    late.delay = 1h;
    const loopback_provider provider(script{late});
    const auto token = std::make_shared<int>();
    for (int handlers = 1; handlers < 12; ++handlers) {
        {
            asio::io_context doomed;
            model_request holding = request;
            holding.on_restart = [token] {};
            asio::co_spawn(doomed,
                           model_client(doomed.get_executor(), provider.network())
                               .model("openai/m")
                               .try_call(std::move(holding)),
                           asio::detached);
            for (int i = 0; i < handlers; ++i) {
                doomed.run_one_for(5ms);
            }
            BOOST_TEST(token.use_count() > 1);
        }
        BOOST_TEST(token.use_count() == 1);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
