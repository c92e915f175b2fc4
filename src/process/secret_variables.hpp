// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/secret.hpp"

#include <map>

/// Tells which variables of the environment hold secrets, so that commands' output can lose them.
namespace reprise::detail {

/// Whether the name is like `GITHUB_TOKEN`, and the value is neither short nor a path.
bool is_secret_variable(std::string_view name, std::string_view value);

/// Adds such a value, and the login of any value that is a URL with a password.
void add_secrets_of_variable(std::string_view name, std::string_view value, secret& known);

/// Those of this process, which its children inherit.
std::map<std::string, std::string> inherited_variables();
secret inherited_secrets();

} // namespace reprise::detail
