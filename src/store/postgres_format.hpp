// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/postgres_connection.hpp"

namespace reprise::detail {

/// Checks that the schema is one that this library can read, and with `create` makes it if it is
/// not there. Returns whether it is. Throws `store_error`.
bool prepare_format(postgres_connection& database, bool create);

} // namespace reprise::detail
