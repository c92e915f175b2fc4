// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>

#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace reprise {

namespace detail {
class retry_run;
} // namespace detail

class trace_sink;
struct trace_event;

/// Names a step and says where its events go. Cheap to copy; the default has no sink.
class trace_scope {
public:
    trace_scope() noexcept = default;

    /// Borrows `sink`, which must outlive every step that uses the scope.
    trace_scope(trace_sink& sink, std::string step_name, std::string flow_name = {},
                std::string item_id = {});

    /// Shares `sink`. With a null one, the names only serve error messages.
    trace_scope(std::shared_ptr<trace_sink> sink, std::string step_name, std::string flow_name = {},
                std::string item_id = {});

    /// Whether there is a sink. Ask before building an event.
    explicit operator bool() const noexcept { return state_ && state_->sink; }

    /// Whether there is a sink that asks for prompts and answers.
    bool wants_content() const noexcept;

    /// Empty for the default scope. Valid as long as the scope or a copy of it.
    std::string_view step_name() const noexcept {
        return state_ ? std::string_view(state_->step_name) : std::string_view();
    }

    /// Fills in the names and the time of `event` and hands it to the sink, if there is one.
    void emit(trace_event event) const noexcept;

    /// A copy with another `item_id`.
    trace_scope for_item(std::string item_id) const;

    /// A copy for one run of the step: it has its own `run_id` and reads the time from `now`.
    trace_scope for_run(std::function<wall_time()> now) const;

private:
    friend class detail::retry_run;

    struct state {
        std::shared_ptr<trace_sink> sink;
        std::string step_name;
        std::string flow_name;
        std::string item_id;
        std::function<wall_time()> now{};

        wall_time time() const { return now ? now() : std::chrono::system_clock::now(); }
    };

    std::shared_ptr<const state> state_;
};

} // namespace reprise
