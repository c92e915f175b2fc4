// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

namespace reprise::detail {

/// The step, the kind and the message, with the item's id and every word that holds a digit as `#`.
std::string describe_cause(std::string_view step, const failure& error, std::string_view item_id);

/// The FNV-1a hash of `text` in sixteen hexadecimal digits, the same on every machine.
std::string stable_hash(std::string_view text);

} // namespace reprise::detail
