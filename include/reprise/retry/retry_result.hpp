// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/attempt_record.hpp>
#include <reprise/retry/detail/step_traits.hpp>

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace reprise {

/// The loop gave up. `error()` is the last cause, and `what()` says which step and why.
class refine_exhausted_error : public failure_error {
public:
    /// The loop makes it, from its history and the `last` failure.
    refine_exhausted_error(std::string_view step_name, reprise::stop_reason reason,
                           std::vector<attempt_record> attempts, const failure& last,
                           std::string error_type);

    /// Every run, in order. Valid as long as the error or a copy of it.
    std::span<const attempt_record> attempts() const noexcept { return *attempts_; }

    /// Why the loop ended.
    reprise::stop_reason stop_reason() const noexcept { return reason_; }

    /// `RefineExhaustedError`, or the name given to `retry_policy::raise_as`.
    const std::string& error_type() const noexcept { return error_type_; }

private:
    std::shared_ptr<const std::vector<attempt_record>> attempts_;
    reprise::stop_reason reason_;
    std::string error_type_;
};

namespace detail {

/// The part of a result that does not depend on its type. It is small, since Asio moves a result
/// several times and has room for it in several frames.
struct run_summary {
    struct after_failure {
        std::vector<attempt_record> attempts; // Left empty when `exhausted` holds them.
        std::unique_ptr<const refine_exhausted_error> exhausted;
        bool keeps_last = false;
        bool keeps_yield = false; // The value is the error that the step last yielded.
    };

    std::shared_ptr<const after_failure> details; // Null when the first attempt succeeds.

    const refine_exhausted_error* exhausted() const noexcept {
        return details ? details->exhausted.get() : nullptr;
    }

    bool keeps_last() const noexcept { return details && details->keeps_last; }
    bool keeps_yield() const noexcept { return details && details->keeps_yield; }
    std::span<const attempt_record> history() const noexcept;
    std::optional<std::string> last_output() const;
    [[noreturn]] void throw_no_value() const;
};

template <class T>
struct result_builder;

} // namespace detail

/// How a step ended under a policy.
template <class T>
class retry_result {
public:
    /// An empty result, as `co_spawn` requires.
    retry_result() = default;

    /// @{
    /// It can be copied and moved as `T` can. Copies share one history.
    retry_result(const retry_result&) = default;
    retry_result(retry_result&&) = default;
    retry_result& operator=(const retry_result&) = default;
    retry_result& operator=(retry_result&&) = default;

    // Piece by piece: the processor would stall, to read as one what was just written as two.
    retry_result(retry_result&& other) noexcept
        requires std::is_scalar_v<T>
        : valid_(other.valid_), summary_(std::move(other.summary_)) {
        if (other.value_) {
            value_.emplace(*other.value_);
        }
    }
    /// @}

    /// Whether an attempt succeeded. A fallback is not one: see `has_value`.
    bool success() const noexcept { return valid_ && !exhausted(); }

    /// Whether the loop gave up.
    bool exhausted() const noexcept { return summary_.exhausted() != nullptr; }

    /// Whether there is a value: from a success, from the fallback, or the last error code, tuple
    /// or result of a step that yields its errors.
    bool has_value() const noexcept { return valid_; }

    /// Whether the value is the fallback's.
    bool used_fallback() const noexcept { return valid_ && exhausted() && !summary_.keeps_yield(); }

    /// @{
    /// The value. Throws `refine_exhausted_error` if there is none.
    decltype(auto) value() & { return checked(*this); }
    decltype(auto) value() const& { return checked(*this); }

    T value() && {
        if constexpr (std::is_void_v<T>) {
            checked(*this);
        } else {
            return std::move(checked(*this));
        }
    }
    /// @}

    /// Every run in the order in which they began, the successful one too. The records are valid as
    /// long as the result or a copy of it.
    std::span<const attempt_record> attempts() const noexcept {
        return valid_ || exhausted() ? summary_.history() : std::span<const attempt_record>();
    }

    /// Why the loop gave up; `none` if it did not.
    reprise::stop_reason stop_reason() const noexcept {
        return exhausted() ? summary_.exhausted()->stop_reason() : reprise::stop_reason::none;
    }

    /// What `exhaustion::raise` would have thrown; null unless `exhausted()`.
    const refine_exhausted_error* exhaustion_error() const noexcept { return summary_.exhausted(); }

    /// Under `exhaustion::return_last`: the last text that failed validation, if any.
    std::optional<std::string> last_invalid_output() const { return summary_.last_output(); }

    /// Under `exhaustion::return_last`: the last value that was rejected or held an error, or null.
    const detail::storable<T>* last_invalid_value() const noexcept {
        return summary_.keeps_last() && value_ ? &*value_ : nullptr;
    }

private:
    friend struct detail::result_builder<T>;

    template <class Self>
    static decltype(auto) checked(Self& self) {
        if (!self.valid_ || !self.value_) {
            self.summary_.throw_no_value();
        }
        if constexpr (!std::is_void_v<T>) {
            return *self.value_;
        }
    }

    std::optional<detail::storable<T>> value_;
    bool valid_ = false;
    detail::run_summary summary_;
};

} // namespace reprise
