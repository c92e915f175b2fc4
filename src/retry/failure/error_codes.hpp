// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <system_error>

namespace reprise::detail {

/// A failure with the kind, the scope and the permanence that `given` stands for.
failure failure_of_code(const boost::system::error_code& given, std::string message);

/// The same, with the message of the code.
failure failure_of_code(const boost::system::error_code& given);

} // namespace reprise::detail
