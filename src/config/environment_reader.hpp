// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>

#include "config/build_context.hpp"

#include <map>

namespace reprise::config {

inline constexpr const char* no_key_in_file =
    "a key may not be written in the file, which is stored with the job; set it in the environment";

/// The text of `entry`, with each `${NAME}` and `${NAME:-default}` taken from `outside`.
std::string expand_from_process(const node& entry, const environment& outside, bool must_be_set);

/// A workflow's `env`, which may be null.
std::map<std::string, std::string> read_environment(const node* block, const environment& outside,
                                                    bool must_be_set);

/// Tells `source` which variables the document needs and has not. Returns the keys of `env` that
/// lack their value.
std::set<std::string> note_unset_variables(const node& document, const environment& outside,
                                           detail::workflow_source& source);

/// A setting, with the value of each `${NAME}` and `$NAME` of the workflow's `env`. Any other name
/// is refused, or with `keeps_unknown` stays. Nothing if a value is not known yet.
std::optional<node> with_environment(const node* setting, const build_context& build,
                                     bool keeps_unknown = false);

/// Where models look their keys up: in `env`, and then outside. Providers' addresses come from
/// outside alone, since the usual keys may follow them.
environment variables_for_models(const step_surroundings& around);

} // namespace reprise::config
