// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/postgres/postgres_connection.hpp"

namespace reprise::detail {

/// Checks that the schema is one that this library can read, and with `create` makes it if it is
/// not there. Returns its format, or zero if it has none. Throws `store_error`.
std::int64_t prepare_format(postgres_connection& database, bool create);

/// Adds the tables of the later formats.
void upgrade_format(postgres_connection& database);

} // namespace reprise::detail
