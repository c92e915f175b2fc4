// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt_record.hpp>

#include <atomic>
#include <vector>

namespace reprise::detail {

/// The attempts of one run. Most are never looked at, so failures that are only a kind and a
/// message are kept in brief until their records are asked for, or another sort of attempt is
/// added.
///
/// Its const functions are safe on many threads.
class attempt_history {
public:
    /// What every attempt can tell without its record. A success has no message.
    struct summary {
        std::string_view message;
        time_point failed_at;
        duration delay;
    };

    attempt_history() noexcept = default;
    attempt_history(const attempt_history& other);

    attempt_history(attempt_history&& other) noexcept { swap(other); }

    attempt_history& operator=(attempt_history other) noexcept {
        swap(other);
        return *this;
    }

    ~attempt_history();

    std::size_t size() const noexcept {
        const auto* all = built();
        return all != nullptr ? all->size() : brief_.size() + (winner_ >= 0 ? 1 : 0);
    }

    bool empty() const noexcept { return size() == 0; }
    summary at(std::size_t index) const noexcept;
    summary back() const noexcept { return at(size() - 1); }

    /// Each takes the next number.
    void add_failure(failure&& error, int alternative, time_point failed_at, duration delay);
    void add_success(int alternative);

    /// Valid until the history changes.
    std::span<const attempt_record> records() const;
    std::vector<attempt_record>& records_to_change();

    /// Lends `look` the last record, and leaves the history as brief as it was.
    template <class Look>
    void look_at_last(const Look& look) const {
        if (const auto* all = built()) {
            look(all->back());
        } else {
            look(make_record(size() - 1));
        }
    }

    /// Puts the records in the order in which their attempts began.
    void sort() noexcept;

private:
    struct brief_failure {
        brief_failure(failure&& error, int its_alternative, time_point at,
                      duration its_delay) noexcept;
        std::string message;
        time_point failed_at;
        duration delay;
        duration hint;
        int alternative;
        failure_kind kind;
        failure_scope scope;
        bool permanent;
        bool has_hint;
    };

    /// Most histories have room for two, and take that from their thread's spare block.
    template <class T>
    struct allocator {
        using value_type = T;

        allocator() = default;
        template <class Other>
        explicit allocator(allocator<Other> /*other*/) noexcept {}

        T* allocate(std::size_t count) { return static_cast<T*>(take_room(count * sizeof(T))); }
        void deallocate(T* room, std::size_t count) noexcept { free_room(room, count * sizeof(T)); }
        bool operator==(const allocator&) const = default;
    };
    using brief_list = std::vector<brief_failure, allocator<brief_failure>>;

    static constexpr std::size_t usual_room = 2 * sizeof(brief_failure);
    static void* take_room(std::size_t bytes);
    static void free_room(void* room, std::size_t bytes) noexcept;

    std::vector<attempt_record>* built() const noexcept {
        return records_.load(std::memory_order_acquire);
    }

    void swap(attempt_history& other) noexcept {
        brief_.swap(other.brief_);
        std::swap(winner_, other.winner_);
        auto* theirs = other.built();
        other.records_.store(built(), std::memory_order_relaxed);
        records_.store(theirs, std::memory_order_relaxed);
    }

    std::vector<attempt_record>& build() const;
    attempt_record make_record(std::size_t index) const;
    void add_record(failure&& error, int alternative, time_point failed_at, duration delay);

    brief_list brief_;
    int winner_ = -1; // The alternative of a success that follows those.

    /// Owned. Once it is there, it alone counts.
    mutable std::atomic<std::vector<attempt_record>*> records_ = nullptr;
};

} // namespace reprise::detail
