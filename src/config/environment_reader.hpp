// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>

#include "config/node.hpp"

#include <map>

namespace reprise::config {

/// The text of `entry`, with each `${NAME}` and `${NAME:-default}` taken from `outside`.
std::string expand_from_process(const node& entry, const environment& outside, bool must_be_set);

/// A workflow's `env`, which may be null.
std::map<std::string, std::string> read_environment(const node* block, const environment& outside,
                                                    bool must_be_set);

} // namespace reprise::config
