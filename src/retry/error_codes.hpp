// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <system_error>

namespace reprise::detail {

/// A failure with the kind, the scope and the permanence that `code` stands for.
failure failure_of_code(const std::error_code& code, std::string message);

} // namespace reprise::detail
