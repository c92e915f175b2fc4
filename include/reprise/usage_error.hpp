// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <stdexcept>

namespace reprise {

/// What was asked cannot be done: a broken workflow or input, an unknown job, one that is running.
/// No step was run.
class usage_error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

} // namespace reprise
