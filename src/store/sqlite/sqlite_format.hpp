// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/sqlite/sqlite_connection.hpp"

namespace reprise::detail {

/// Checks that the database is a store that this library can read, and with `create` makes the
/// tables in an empty one. Returns its format, or zero if it has none. Throws `store_error`.
std::int64_t prepare_format(sqlite_connection& database, bool create);

/// Adds the tables of the later formats. Call it in a transaction.
void upgrade_format(sqlite_connection& database);

} // namespace reprise::detail
