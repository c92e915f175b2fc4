// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/sqlite_connection.hpp"

namespace reprise::detail {

/// Checks that the database is a store that this library can read, and with `create` makes the
/// tables in an empty one. Returns whether it has them. Throws `store_error`.
bool prepare_format(sqlite_connection& database, bool create);

} // namespace reprise::detail
