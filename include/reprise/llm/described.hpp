// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/detail/read_described.hpp>
#include <reprise/llm/fields.hpp>

namespace reprise {

/// The JSON Schema of `T`.
///
/// `T` is `bool`, a number, a string, `json::value`, an enum or a struct described with
/// Boost.Describe, or an optional, a variant, an array, a sequence, a set or a string-keyed map of
/// those. Members are required unless they are optionals, and no others are allowed. `annotate`
/// adds descriptions and bounds.
template <class T>
json::value schema_of() {
    return detail::schema_writer().write_root<T>();
}

} // namespace reprise
