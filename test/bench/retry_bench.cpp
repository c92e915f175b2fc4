// SPDX-License-Identifier: BSL-1.0

// Times one kind of work under one retry loop.

#include "measure.hpp"
#include "retry_contenders.hpp"

#include <reprise/trace/json_lines_sink.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>

#include <algorithm>
#include <future>

namespace reprise::bench {
namespace {

using namespace std::chrono_literals;

constexpr duration usual_wait = 100ms;

template <class Start>
asio::awaitable<void> repeat(int count, Start start) {
    for (int done = 0; done < count;) {
        // Where a compiler makes no tail calls, coroutines that never suspend would fill the stack.
        co_await asio::post(co_await asio::this_coro::executor, asio::use_awaitable);
        for (const int end = std::min(count, done + 1000); done < end; ++done) {
            const auto result = co_await start();
            expect(has_succeeded(result), "an operation failed");
        }
    }
}

/// Each thread runs `count` operations, one after another.
template <class Start>
figures in_turn(int count, Start start, int threads = 1) {
    const auto work = [&] {
        asio::io_context context(1);
        asio::co_spawn(context, repeat(count, start), rethrow);
        context.run();
    };
    const meter used;
    // Never the main thread alone: in such a process, libstdc++ would skip atomic operations.
    std::vector<std::future<void>> running(static_cast<std::size_t>(threads));
    std::ranges::generate(running, [&] { return std::async(std::launch::async, work); });
    std::ranges::for_each(running, &std::future<void>::get);
    return used.read();
}

/// `count` operations are all under way at the same time, on one thread.
template <class Start>
figures at_once(int count, Start start) {
    asio::io_context context(1);
    int sum = 0;
    const meter used;
    for (int i = 0; i < count; ++i) {
        asio::co_spawn(context, start(), [&](const std::exception_ptr& thrown, const auto& result) {
            rethrow(thrown);
            sum += has_succeeded(result) ? 1 : 0;
        });
    }
    context.run();
    expect(sum == count, "an operation did not succeed");
    return used.read();
}

struct lateness_notes {
    std::vector<duration> lateness;
    time_point first_start = time_point::max();
    time_point last_start;
};

/// Fails twice, and notes how long after its due time each retry began.
struct noting_lateness {
    lateness_notes* notes;
    time_point due{};
    int failures = 2;

    bool fails() {
        const time_point now = std::chrono::steady_clock::now();
        if (due != time_point()) {
            notes->lateness.push_back(now - due);
        } else {
            notes->first_start = std::min(notes->first_start, now);
            notes->last_start = now;
        }
        due = now + usual_wait;
        return failures-- > 0;
    }
};

template <class Loop>
figures timer_lateness(int count, const Loop& loop) {
    lateness_notes notes;
    auto& lateness = notes.lateness;
    lateness.reserve(2 * static_cast<std::size_t>(count));
    at_once(count, [&] { return loop.start(noting_lateness{&notes}); });
    std::ranges::sort(lateness);
    expect(lateness.at(0) >= duration::zero(), "a retry began early");
    return {{"p50_s", to_seconds(lateness[lateness.size() / 2])},
            {"p99_s", to_seconds(lateness[lateness.size() * 99 / 100])},
            {"start_s", to_seconds(notes.last_start - notes.first_start)}};
}

template <class Loop>
figures compared_work(const std::string& work, int count) {
    const Loop eager(0ms);
    const Loop waiting(usual_wait);
    if (work == "success") {
        return in_turn(count, [&] { return eager.start(failing_first{0}); });
    }
    if (work == "failures") {
        return in_turn(count, [&] { return eager.start(failing_first{2}); });
    }
    if (work == "concurrent") {
        return at_once(count, [&] { return waiting.start(failing_first{2}); });
    }
    expect(work == "lateness", "unknown work");
    return timer_lateness(count, waiting);
}

template <class Way>
figures traced_concurrent(int count) {
    json_lines_sink sink(std::filesystem::path("/dev/null"));
    with_reprise<Way> loop(usual_wait);
    loop.trace = trace_scope(sink, "step");
    const meter used;
    at_once(count, [&] { return loop.start(failing_first{2}); });
    expect(sink.flush(), "the trace was not written");
    return used.read();
}

template <class Way>
figures behind_guards(int count, int threads, circuit_breaker_options options) {
    with_reprise<Way> loop(0ms);
    loop.policy = loop.policy.breaker(circuit_breaker(options)).throttle(retry_throttle());
    return in_turn(count / threads, [&] { return loop.start(failing_first{0}); }, threads);
}

template <class Way>
figures measure_way(const std::string& loop, const std::string& work, int count) {
    if (loop == "hand") {
        return compared_work<hand_written<Way>>(work, count);
    }
    expect(loop == "reprise", "unknown loop");
    if (work == "traced_concurrent") {
        return traced_concurrent<Way>(count);
    }
    if (work.ends_with("breaker")) {
        return behind_guards<Way>(count, work.starts_with("shared_") ? 2 : 1,
                                  {.failure_rate = work.ends_with("rate_breaker") ? 0.5 : 0});
    }
    return compared_work<with_reprise<Way>>(work, count);
}

figures measure(const arguments& given) {
    const std::map<std::string, decltype(&measure_way<by_error_code>)> ways{
        {"code", measure_way<by_error_code>},
        {"exception", measure_way<by_exception>},
        {"status", measure_way<by_http_status>},
        {"answer", measure_way<by_invalid_answer>}};
    expect(ways.contains(given[1]), "unknown way to fail");
    return ways.at(given[1])(given[0], given[2], std::stoi(given[3]));
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(
        argc, argv, {"reprise|hand", "code|exception|status|answer", "WORK", "COUNT"},
        reprise::bench::measure);
}
