// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

namespace reprise::detail {

/// The kind of failure that a program's words show; `command` if none. They are in lower case.
failure_kind kind_shown_by(std::string_view whole);

} // namespace reprise::detail
