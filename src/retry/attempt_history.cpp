// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/attempt_history.hpp>

#include "retry/recycled.hpp"

#include <algorithm>

namespace reprise::detail {

using record_list = std::vector<attempt_record>;

attempt_history::attempt_history(const attempt_history& other)
    : brief_(other.brief_), winner_(other.winner_) {
    if (const auto* all = other.built()) {
        records_ = std::make_unique<record_list>(*all).release();
    }
}

attempt_history::brief_failure::brief_failure(failure&& error, int its_alternative, time_point at,
                                              duration its_delay) noexcept
    : message(std::move(error.message)), failed_at(at), delay(its_delay),
      hint(error.retry_after.value_or(duration())), alternative(its_alternative), kind(error.kind),
      scope(error.scope), permanent(error.permanent), has_hint(error.retry_after.has_value()) {}

attempt_history::~attempt_history() {
    std::default_delete<record_list>()(built());
}

void* attempt_history::take_room(std::size_t bytes) {
    return bytes == usual_room ? spare_block<usual_room>::take() : ::operator new(bytes);
}

void attempt_history::free_room(void* room, std::size_t bytes) noexcept {
    bytes == usual_room ? spare_block<usual_room>::give_back(room) : ::operator delete(room);
}

attempt_history::summary attempt_history::at(std::size_t index) const noexcept {
    if (const auto* all = built()) {
        const attempt_record& one = (*all)[index];
        return {one.error ? one.error->message : std::string_view(), one.failed_at, one.delay};
    }
    if (index == brief_.size()) {
        return {};
    }
    const brief_failure& one = brief_[index];
    return {one.message, one.failed_at, one.delay};
}

void attempt_history::add_failure(failure&& error, int alternative, time_point failed_at,
                                  duration delay) {
    // This stops compiling when a failure gets a member that nothing here keeps.
    [[maybe_unused]] const auto& [kind, permanent, scope, message, type_name, output, hint, usage,
                                  cause] = error;
    if (built() == nullptr && winner_ < 0 && type_name.empty() && !output && !cause &&
        usage == token_usage()) {
        if (brief_.empty()) {
            brief_.reserve(2);
        }
        brief_.emplace_back(std::move(error), alternative, failed_at, delay);
    } else {
        add_record(std::move(error), alternative, failed_at, delay);
    }
}

[[gnu::noinline]] void attempt_history::add_record(failure&& error, int alternative,
                                                   time_point failed_at, duration delay) {
    auto& all = records_to_change();
    all.reserve(2);
    all.push_back({static_cast<int>(all.size()) + 1, alternative, std::nullopt, failed_at, delay});
    all.back().error.emplace(std::move(error)); // In place: a failure is dear to move.
}

void attempt_history::add_success(int alternative) {
    if (built() == nullptr && winner_ < 0) {
        winner_ = alternative;
        return;
    }
    auto& all = records_to_change();
    all.reserve(all.size() + 1); // Nothing follows, so leave no room to spare.
    all.push_back({static_cast<int>(all.size()) + 1, alternative, std::nullopt, {}, {}});
}

attempt_record attempt_history::make_record(std::size_t index) const {
    attempt_record record{static_cast<int>(index) + 1, winner_, std::nullopt, {}, {}};
    if (index < brief_.size()) {
        const brief_failure& one = brief_[index];
        record.alternative = one.alternative;
        record.failed_at = one.failed_at;
        record.delay = one.delay;
        failure& error = record.error.emplace(one.kind, one.message);
        error.scope = one.scope;
        error.permanent = one.permanent;
        error.retry_after = one.has_hint ? std::optional(one.hint) : std::nullopt;
    }
    return record;
}

[[gnu::noinline]] record_list& attempt_history::build() const {
    record_list* all = built();
    if (all != nullptr) {
        return *all;
    }
    auto made = std::make_unique<record_list>();
    const std::size_t count = size();
    made->reserve(count);
    while (made->size() < count) {
        made->push_back(make_record(made->size()));
    }
    return records_.compare_exchange_strong(all, made.get()) ? *made.release() : *all;
}

std::span<const attempt_record> attempt_history::records() const {
    return empty() ? std::span<const attempt_record>() : build();
}

record_list& attempt_history::records_to_change() {
    record_list& all = build();
    brief_ = brief_list();
    return all;
}

void attempt_history::sort() noexcept {
    if (auto* all = built();
        all != nullptr && !std::ranges::is_sorted(*all, {}, &attempt_record::number)) {
        std::ranges::sort(*all, {}, &attempt_record::number);
    }
}

} // namespace reprise::detail
