// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <exception>

namespace reprise {

/// Whether the exception is Asio's `operation_aborted`.
bool is_cancellation(const std::exception_ptr& thrown) noexcept;

namespace detail {
[[noreturn]] void throw_cancelled();
} // namespace detail

} // namespace reprise
