// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string_view>

/// What providers and their agents say when no retry and no other request can pass. The text is in
/// lower case.
namespace reprise::detail {

/// The account, the organization or the key is disabled, closed or revoked.
bool speaks_of_closed_account(std::string_view message);

/// The balance or the credits are used up.
bool speaks_of_empty_account(std::string_view message);

} // namespace reprise::detail
