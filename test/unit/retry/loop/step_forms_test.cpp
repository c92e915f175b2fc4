// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/async_execute_with_retry.hpp>

#include "support/coroutines.hpp"
#include "support/sockets.hpp"

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/use_future.hpp>

#if BOOST_VERSION >= 108600
#include <boost/asio/cancel_after.hpp>
#endif
#ifdef REPRISE_HAS_COBALT
#include <boost/cobalt/op.hpp>
#include <boost/cobalt/spawn.hpp>
#include <boost/cobalt/task.hpp>
#endif

namespace reprise::test {
namespace {

using concrete = asio::io_context::executor_type;

/// Fails once, and then yields the attempt's number.
template <class Executor>
asio::awaitable<int, Executor> second_time_lucky(attempt current) {
    const Executor executor = co_await asio::this_coro::executor;
    co_await asio::post(executor, asio::use_awaitable_t<Executor>());
    if (current.number == 1) {
        throw std::runtime_error("not yet");
    }
    co_return current.number;
}

template <class Executor>
asio::awaitable<int, Executor> concrete_caller(retry_policy policy) {
    auto result = co_await execute_with_retry(second_time_lucky<Executor>, policy);
    co_return result.value();
}

asio::awaitable<int> usual_caller(retry_policy policy) {
    auto result = co_await execute_with_retry(second_time_lucky<concrete>, policy);
    co_return result.value();
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_deferred_operation_is_a_step_and_so_is_a_function_that_returns_one) {
    asio::ip::tcp::acceptor late(context, asio::ip::tcp::v4());
    late.bind({asio::ip::address_v4::loopback(), 0});
    asio::ip::tcp::socket socket(context);
    const auto connect = [&](const attempt& current) {
        socket.close();
        if (current.number == 3) {
            late.listen();
        }
        return socket.async_connect(late.local_endpoint(), asio::deferred);
    };
    const retry_result<void> connected = run(execute_with_retry(connect, policy));
    BOOST_TEST((connected.success() && connected.attempts().size() == 3U));

    socket_pair line(context);
    const auto silent = run(
        execute_with_retry(line.ours.async_read_some(line.buffer(), asio::as_tuple(asio::deferred)),
                           policy.timeout(1s)));
    BOOST_TEST((silent.exhausted() && silent.attempts().size() == 3U));
    line.peer.write_some(asio::buffer("ab", 2));
    line.ours.wait(asio::socket_base::wait_read);
    const auto read = line.ours.async_read_some(line.buffer(), asio::deferred);
    BOOST_TEST(run(execute_with_retry(read, policy)).value() == 2U);
}

BOOST_AUTO_TEST_CASE(a_step_with_a_concrete_executor_runs_under_every_kind_of_caller) {
    using stranded = asio::strand<concrete>;
    for (const auto& given : {policy, policy.timeout(1h)}) {
        auto same = asio::co_spawn(context, concrete_caller<concrete>(given), asio::use_future);
        auto on_strand = asio::co_spawn(asio::make_strand(context),
                                        concrete_caller<stranded>(given), asio::use_future);
        auto spawned = asio::co_spawn(
            context, execute_with_retry(second_time_lucky<concrete>, given), asio::use_future);
        auto by_token = async_execute_with_retry(
            context.get_executor(), second_time_lucky<concrete>, given, asio::use_future);
        BOOST_TEST(run(usual_caller(given)) == 2);
        BOOST_TEST((same.get() == 2 && on_strand.get() == 2));
        BOOST_TEST((spawned.get().value() == 2 && by_token.get().value() == 2));
    }
}

BOOST_AUTO_TEST_CASE(a_timeout_reaches_a_step_with_a_concrete_executor) {
    socket_pair line(context);
    const auto read = [&]() -> asio::awaitable<void, concrete> {
        co_await line.ours.async_read_some(line.buffer(), asio::use_awaitable_t<concrete>());
    };
    const auto result = run<retry_result<void>>(
        execute_with_retry(read, policy.timeout(1s).on_exhaustion(exhaustion::skip)));
    BOOST_TEST(result.attempts()[2].error->kind == failure_kind::timeout);
}

BOOST_AUTO_TEST_CASE(a_step_that_needs_another_executor_fails_once_and_names_both) {
    // Not a future: Asio would drop the exception on a thread of its own, and ThreadSanitizer
    // cannot see the count of references that libstdc++ keeps for it.
    std::exception_ptr thrown;
    async_execute_with_retry(
        context.get_executor(), second_time_lucky<asio::strand<asio::system_executor>>, policy,
        [&](const std::exception_ptr& error, const retry_result<int>&) { thrown = error; });
    time->run(context);
    BOOST_REQUIRE(thrown);
    BOOST_TEST(holds(thrown_by([&] { std::rethrow_exception(thrown); }),
                     "1 attempt (bad_request: not retried): The step needs an executor of type"));
}

BOOST_AUTO_TEST_CASE(the_token_form_takes_as_tuple_and_is_a_step_when_deferred) {
    const scripted_step step{outage(), outage(), outage(), 4};
    const auto [thrown, none] = run(async_execute_with_retry(
        context.get_executor(), step, policy.max_attempts(1), asio::as_tuple(asio::use_awaitable)));
    BOOST_TEST((to_failure(thrown).kind == failure_kind::network && !none.has_value()));
    const auto inner = async_execute_with_retry(context.get_executor(), step,
                                                policy.max_attempts(2), asio::deferred);
    BOOST_TEST(run(execute_with_retry(inner, policy)).value().value() == 4);
}

BOOST_AUTO_TEST_CASE(the_token_form_takes_cancel_after) {
#if BOOST_VERSION >= 108600
    const scripted_step step{outage()};
    const auto [thrown, none] = [&] {
        const running task(context,
                           async_execute_with_retry(
                               context.get_executor(), step, policy.backoff(backoff::fixed(1s)),
                               asio::cancel_after(0s, asio::as_tuple(asio::use_awaitable))));
        context.run();
        return task.get();
    }();
    BOOST_TEST((is_cancellation(thrown) && !none.has_value()));
    const scripted_step fine{1};
    BOOST_TEST(run(async_execute_with_retry(context.get_executor(), fine, policy,
                                            asio::cancel_after(1h, asio::use_awaitable)))
                   .value() == 1);
#else
    BOOST_TEST_MESSAGE("SKIPPED cancel_after: it needs Boost 1.86");
#endif
}

BOOST_AUTO_TEST_CASE(the_token_form_takes_cobalts_use_op) {
#ifdef REPRISE_HAS_COBALT
    const scripted_step step{outage(), 2};
    const auto caller = [&](retry_policy given) -> boost::cobalt::task<int> {
        auto result = co_await async_execute_with_retry(context.get_executor(), step, given,
                                                        boost::cobalt::use_op);
        co_return result.value();
    };
    auto refused = boost::cobalt::spawn(context, caller(policy.max_attempts(1)), asio::use_future);
    time->run(context);
    BOOST_CHECK_THROW(refused.get(), refine_exhausted_error);
    auto answered = boost::cobalt::spawn(context, caller(policy), asio::use_future);
    time->run(context);
    BOOST_TEST(answered.get() == 2);
#else
    BOOST_TEST_MESSAGE("SKIPPED Cobalt: this Boost has none");
#endif
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
