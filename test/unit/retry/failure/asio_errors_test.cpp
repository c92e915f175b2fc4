// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/yielded_error.hpp>

#include <reprise/phase.hpp>

#include "support/coroutines.hpp"
#include "support/sockets.hpp"

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/experimental/awaitable_operators.hpp>
#include <boost/asio/read.hpp>

#if __has_include(<expected>)
#include <expected>
#endif

namespace reprise::test {
namespace {

template <class T>
struct always_yields {
    explicit always_yields(T its_value) : value(std::move(its_value)) {}

    T value;

    asio::awaitable<T> operator()() const { co_return value; }
};

asio::awaitable<void> throw_code(error_code code) {
    throw boost::system::system_error(code);
    co_return;
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(retry_suite, loop_fixture)

BOOST_AUTO_TEST_CASE(a_read_that_yields_a_reset_is_retried_and_nothing_is_thrown) {
    std::optional<socket_pair> line;
    const auto read = [&] {
        line.emplace(context).reset_by_peer();
        return line->ours.async_read_some(line->buffer(), asio::as_tuple(asio::use_awaitable));
    };
    const auto result = run(execute_with_retry(read, policy.max_attempts(4)));
    BOOST_TEST((result.exhausted() && !result.success() && !result.used_fallback()));
    BOOST_TEST(result.attempts().size() == 4U);
    BOOST_TEST(result.attempts()[3].error->kind == failure_kind::network);
    BOOST_TEST((std::get<0>(result.value()) == asio::error::connection_reset));
}

BOOST_AUTO_TEST_CASE(every_way_to_yield_an_error_has_the_kind_that_it_has_thrown) {
    const auto kind_of = [&](auto value) {
        const always_yields step(std::move(value));
        const auto result = run(execute_with_retry(step, policy));
        BOOST_TEST(result.attempts().size() == (result.success() ? 1U : 3U));
        return result.success() ? "value" : to_string(result.attempts()[0].error->kind);
    };
    using boost::system::result;
    const error_code refused = asio::error::connection_refused;
    BOOST_TEST(kind_of(refused) == "network");
    BOOST_TEST(kind_of(std::make_error_code(std::errc::timed_out)) == "timeout");
    BOOST_TEST(kind_of(std::tuple(refused, 1, 2)) == "network");
    BOOST_TEST(kind_of(std::pair(refused, 1)) == "network");
    BOOST_TEST(kind_of(std::tuple(std::make_exception_ptr(std::runtime_error("no")))) ==
               "exception");
    BOOST_TEST(kind_of(result<int>(refused)) == "network");
    BOOST_TEST(kind_of(result<void>(refused)) == "network");
    BOOST_TEST(kind_of(result<int, std::string>(std::string("no"))) == "exception");
    BOOST_TEST(kind_of(result<int, std::runtime_error>(std::runtime_error("no"))) == "exception");
    BOOST_TEST(kind_of(result<int, std::errc>(std::errc::broken_pipe)) == "network");

    BOOST_TEST(kind_of(error_code()) == "value");
    BOOST_TEST(kind_of(result<int>(1)) == "value");
    BOOST_TEST(kind_of(std::tuple(std::exception_ptr(), 1)) == "value");
    BOOST_TEST(kind_of(std::tuple(1, refused)) == "value");
    BOOST_TEST(kind_of(outcome<error_code>(refused)) == "value");
#ifdef __cpp_lib_expected
    BOOST_TEST(kind_of(std::expected<int, error_code>(std::unexpect, refused)) == "network");
    BOOST_TEST(kind_of(std::expected<void, failure>(std::unexpect, invalid())) == "validation");
    BOOST_TEST(kind_of(std::expected<int, std::string>(std::unexpect, "no")) == "exception");
    BOOST_TEST(kind_of(std::expected<int, error_code>(1)) == "value");
#else
    BOOST_TEST_MESSAGE("SKIPPED std::expected: it needs C++23");
#endif
}

BOOST_AUTO_TEST_CASE(a_read_to_the_end_is_a_value) {
    socket_pair line(context);
    line.peer.write_some(asio::buffer("ab", 2));
    line.peer.close();
    const auto read = [&] {
        return asio::async_read(line.ours, line.buffer(), asio::as_tuple(asio::use_awaitable));
    };
    const auto result = run(execute_with_retry(read, policy));
    BOOST_TEST(
        (result.success() && result.value() == std::tuple(error_code(asio::error::eof), 2U)));
}

BOOST_AUTO_TEST_CASE(a_chosen_action_and_a_predicate_rule_over_a_yielded_error) {
    const always_yields<error_code> step(asio::error::broken_pipe);
    BOOST_CHECK_THROW(run(execute_with_retry(step, policy.on_exhaustion(exhaustion::raise))),
                      refine_exhausted_error);
    BOOST_CHECK_THROW(run(execute_with_retry(step, policy.raise_as("Lost"))),
                      refine_exhausted_error);
    BOOST_TEST(!run(execute_with_retry(step, policy.on_exhaustion(exhaustion::skip))).has_value());
    const auto last = run(execute_with_retry(step, policy.on_exhaustion(exhaustion::return_last)));
    BOOST_TEST((!last.has_value() && *last.last_invalid_value() == step.value));
    const auto fallen = run(execute_with_retry(step, policy.fallback(error_code())));
    BOOST_TEST((fallen.used_fallback() && !fallen.value()));
    const auto never = [](error_code) { return false; };
    BOOST_TEST(run(execute_with_retry(step, policy.retry_if_result(never))).success());
    const auto selective = policy.retry_on_exception<boost::system::system_error>();
    BOOST_TEST(run(execute_with_retry(step, selective)).attempts().size() == 3U);
}

BOOST_AUTO_TEST_CASE(a_step_that_yields_errors_and_then_throws_raises) {
    const auto step = [](attempt current) -> asio::awaitable<error_code> {
        if (current.number == 3) {
            throw std::runtime_error("a bug");
        }
        co_return asio::error::broken_pipe;
    };
    BOOST_CHECK_THROW(run(execute_with_retry(step, policy)), refine_exhausted_error);
}

BOOST_AUTO_TEST_CASE(a_read_that_the_timeout_cuts_short_is_a_timeout_and_one_cancelled_leaves) {
    socket_pair line(context);
    const auto read = [&] {
        return line.ours.async_read_some(line.buffer(), asio::as_tuple(asio::use_awaitable));
    };
    const auto result = run(execute_with_retry(read, policy.timeout(1s)));
    BOOST_TEST(result.attempts().size() == 3U);
    BOOST_TEST(result.attempts()[2].error->error_type() == "TimeoutError");
    BOOST_TEST((std::get<0>(result.value()) == asio::error::operation_aborted));

    const running task(context, execute_with_retry(read, policy, trace));
    settle();
    task.cancel();
    settle();
    BOOST_TEST(task.aborted());
    BOOST_TEST(sink.events("retry_attempt").empty());
}

BOOST_AUTO_TEST_CASE(a_steps_own_timer_makes_a_timeout_and_no_cancellation) {
    for (const bool closes : {false, true}) {
        const auto read = [&](attempt current) -> asio::awaitable<std::size_t> {
            BOOST_TEST(current.failure_context.empty());
            socket_pair line(context);
            asio::post(context, [&] { closes ? line.ours.close() : line.ours.cancel(); });
            co_return co_await line.ours.async_read_some(line.buffer(), asio::use_awaitable);
        };
        for (const auto& given : {policy, policy.timeout(1h)}) {
            const auto result =
                run(execute_with_retry(read, given.on_exhaustion(exhaustion::skip)));
            BOOST_TEST(result.attempts().size() == 3U);
            BOOST_TEST(result.attempts()[2].error->kind == failure_kind::timeout);
        }
    }
    BOOST_TEST(to_seconds(time->elapsed()) == 0);
}

BOOST_AUTO_TEST_CASE(a_member_of_a_phase_fails_as_a_step_does) {
    const auto aborts = []() -> asio::awaitable<error_code> {
        co_await throw_code(asio::error::operation_aborted);
        co_return error_code();
    };
    const always_yields<error_code> broken(asio::error::broken_pipe);
    const always_yields<error_code> fine({});
    for (const bool throws : {false, true}) {
        std::vector<asio::awaitable<error_code>> members;
        members.push_back(throws ? aborts() : broken());
        members.push_back(fine());
        const auto result = run(run_phase(std::move(members), {failure_mode::continue_on}));
        BOOST_TEST(to_string(result.status) == "partial");
        BOOST_TEST(result.members[0].value().has_value() == !throws);
    }
}

BOOST_AUTO_TEST_CASE(when_both_sides_of_a_race_fail_the_first_gives_the_kind) {
    using asio::experimental::awaitable_operators::operator||;
    const auto step = []() -> asio::awaitable<void> {
        co_await (throw_code(asio::error::connection_reset) || throw_code(asio::error::shut_down));
    };
    const auto result = run(execute_with_retry(step, policy.on_exhaustion(exhaustion::skip)));
    BOOST_TEST(result.attempts()[0].error->kind == failure_kind::network);
}

BOOST_AUTO_TEST_CASE(a_step_that_yields_its_errors_is_told_of_an_open_breaker_by_value) {
    const circuit_breaker breaker({1, 1h, 1, 1}, time);
    breaker.try_acquire().report(false);
    const auto told = [&](auto value) {
        const always_yields step(std::move(value));
        const auto result = run(execute_with_retry(step, policy.breaker(breaker)));
        BOOST_TEST((result.stop_reason() == stop_reason::circuit_open && !result.used_fallback()));
        return result.value();
    };
    BOOST_TEST((told(error_code()) == asio::error::try_again));
    BOOST_TEST((std::get<0>(told(std::tuple(error_code(), 1))) == asio::error::try_again));
    BOOST_TEST((std::get<0>(told(std::tuple(std::exception_ptr(), 1))) != nullptr));
    BOOST_TEST((told(boost::system::result<int>(1)).error() == asio::error::try_again));
#ifdef __cpp_lib_expected
    BOOST_TEST((told(std::expected<int, error_code>(1)).error() == asio::error::try_again));
#endif
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
