// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/memory_ledger.hpp>

#include <reprise/batch/recovery.hpp>

#include "llm/tool_use/tool_calls.hpp"
#include "text/require.hpp"

namespace reprise {

memory_ledger::memory_ledger(std::string validation, std::shared_ptr<clock> time)
    : validation_(std::move(validation)), time_(std::move(time)) {
    detail::require(time_ != nullptr, "the clock may not be null");
}

void memory_ledger::add(std::string id, model_request request) {
    requests_.push_back(std::move(request));
    results_.emplace_back().id = std::move(id);
}

void memory_ledger::copy_if_open(std::size_t index, std::vector<batch_record>& into) const {
    if (index < results_.size() && !results_[index].ended) {
        into.push_back({static_cast<std::int64_t>(index), results_[index].id, requests_[index],
                        results_[index].attempts});
    }
}

asio::awaitable<std::vector<batch_record>> memory_ledger::open_records(std::int64_t after_number,
                                                                       std::size_t limit) {
    std::vector<batch_record> page;
    std::size_t index = after_number < 0 ? 0 : static_cast<std::size_t>(after_number) + 1;
    for (; index < results_.size() && page.size() < limit; ++index) {
        copy_if_open(index, page);
    }
    co_return page;
}

asio::awaitable<std::vector<batch_record>>
memory_ledger::find_records(std::vector<std::int64_t> numbers) {
    std::vector<batch_record> found;
    for (const auto number : numbers) {
        copy_if_open(static_cast<std::size_t>(number), found);
    }
    co_return found;
}

asio::awaitable<std::string> memory_ledger::load_state() {
    co_return state_;
}

asio::awaitable<void> memory_ledger::commit(std::vector<batch_update> updates,
                                            std::optional<std::string> state) {
    for (auto& update : updates) {
        apply(std::move(update));
    }
    if (state) {
        state_ = std::move(*state);
    }
    co_return;
}

void memory_ledger::apply(batch_update update) {
    batch_result& result = results_.at(static_cast<std::size_t>(update.number));
    if (update.failed) {
        result.attempts.push_back(std::move(*update.failed));
    }
    result.usage = usage_of_failures(result.attempts);
    result.usage += update.usage;
    if (!update.ended) {
        return;
    }
    result.ended = true;
    result.stop = update.stop;
    result.action = update.action;
    result.value = std::move(update.value);
    result.recovery =
        recovery_of(result.attempts, result.value.has_value(), validation_, time_->wall_now());
    if (result.value) {
        const int number = static_cast<int>(result.attempts.size()) + 1;
        result.attempts.emplace_back().number = number;
    } else if (result.action == exhaustion::return_last) {
        for (const auto& attempt : result.attempts) {
            if (attempt.error && attempt.error->output() &&
                !detail::holds_invalid_calls(*attempt.error)) {
                result.last_invalid_output = attempt.error->output();
            }
        }
    }
}

} // namespace reprise
