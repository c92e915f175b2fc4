// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry.hpp>
#include <reprise/testing/manual_clock.hpp>
#include <reprise/trace.hpp>

#include "support/checks.hpp"

#include <boost/asio/io_context.hpp>

#include <thread>

namespace reprise::test {

/// A coroutine that a test starts, may cancel, and looks at later.
template <class T>
class running {
public:
    running(asio::io_context& context, asio::awaitable<T> work)
        : task_(
              std::make_shared<detail::spawned_task>(detail::new_strand(context.get_executor()))) {
        task_->start(keep(std::move(work), state_),
                     [state = state_](const std::exception_ptr& thrown) {
                         state->thrown = thrown;
                         state->done = true;
                     });
    }

    void cancel() const { task_->cancel(); }
    bool done() const { return state_->done; }
    bool aborted() const { return is_cancellation(state_->thrown); }

    T get() const {
        BOOST_REQUIRE(done());
        if (state_->thrown) {
            std::rethrow_exception(state_->thrown);
        }
        return std::move(*state_->value);
    }

private:
    struct state {
        std::unique_ptr<T> value;
        std::exception_ptr thrown;
        bool done = false;
    };

    static asio::awaitable<void> keep(asio::awaitable<T> work, std::shared_ptr<state> into) {
        T value = co_await std::move(work);
        into->value = std::make_unique<T>(std::move(value));
    }

    std::shared_ptr<state> state_ = std::make_shared<state>();
    std::shared_ptr<detail::spawned_task> task_;
};

/// Runs `context` on four threads until it is out of work.
inline void run_on_threads(asio::io_context& context) {
    std::array<std::thread, 4> threads;
    std::ranges::generate(threads, [&] { return std::thread([&] { context.run(); }); });
    std::ranges::for_each(threads, &std::thread::join);
}

/// A context, a manual clock, a policy on that clock, and a trace.
struct loop_fixture {
    asio::io_context context;
    std::shared_ptr<testing::manual_clock> time = std::make_shared<testing::manual_clock>();
    retry_policy policy = retry_policy().clock(time);
    memory_sink sink;
    trace_scope trace{sink, "Extract"};

    template <class T>
    T run(asio::awaitable<T> work) {
        const running task(context, std::move(work));
        time->run(context);
        return task.get();
    }

    /// Runs what is ready, without moving the time.
    void settle() {
        context.restart();
        context.poll();
    }

    std::string event_types() const {
        std::vector<std::string> types;
        for (const auto& event : sink.events()) {
            types.push_back(event.event_type);
        }
        return text::join(types, " ");
    }

    std::string data_of(std::string_view type, std::size_t index = 0) const {
        return to_json_text(sink.events(type).at(index).data);
    }
};

/// A step that yields these in turn, repeats the last, and notes what it was told.
struct scripted_step {
    scripted_step(std::initializer_list<outcome<int>> outcomes) : script(outcomes) {}

    std::vector<outcome<int>> script;
    std::shared_ptr<std::vector<attempt>> seen = std::make_shared<std::vector<attempt>>();

    asio::awaitable<outcome<int>> operator()(attempt current) const {
        seen->push_back(std::move(current));
        co_return script[std::min(seen->size(), script.size()) - 1];
    }
};

inline failure invalid(std::string message = "invalid", std::optional<std::string> output = {}) {
    failure error(failure_kind::validation, std::move(message));
    error.set_output(std::move(output));
    return error;
}

inline failure outage(failure_kind kind = failure_kind::network) {
    return {kind, "down"};
}

} // namespace reprise::test
