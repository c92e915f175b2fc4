// SPDX-License-Identifier: BSL-1.0

#include <reprise/trace/trace_scope.hpp>

#include <reprise/trace/trace_sink.hpp>

namespace reprise {

trace_scope::trace_scope(trace_sink& sink, std::string step_name, std::string flow_name,
                         std::string item_id)
    : trace_scope(std::shared_ptr<trace_sink>(std::shared_ptr<void>(), &sink), std::move(step_name),
                  std::move(flow_name), std::move(item_id)) {}

trace_scope::trace_scope(std::shared_ptr<trace_sink> sink, std::string step_name,
                         std::string flow_name, std::string item_id)
    : state_(std::make_shared<state>(state{std::move(sink), std::move(step_name),
                                           std::move(flow_name), std::move(item_id)})) {}

bool trace_scope::wants_content() const noexcept {
    return *this && state_->sink->wants_content();
}

void trace_scope::emit(trace_event event) const noexcept {
    if (!*this) {
        return;
    }
    try {
        event.timestamp = state_->time();
        event.step_name = state_->step_name;
        event.flow_name = state_->flow_name;
        event.item_id = state_->item_id;
        event.run_id = reinterpret_cast<std::uintptr_t>(state_.get());
        state_->sink->write(event);
    } catch (...) { // NOLINT(bugprone-empty-catch): a sink never changes a result.
    }
}

trace_scope trace_scope::for_item(std::string item_id) const {
    return state_
               ? trace_scope(state_->sink, state_->step_name, state_->flow_name, std::move(item_id))
               : trace_scope();
}

trace_scope trace_scope::for_run(std::function<wall_time()> now) const {
    trace_scope copy;
    if (state_) {
        auto own = std::make_shared<state>(*state_);
        own->now = std::move(now);
        copy.state_ = std::move(own);
    }
    return copy;
}

} // namespace reprise
