// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "llm/schema/schema_limits.hpp"

#include <optional>
#include <span>
#include <string>

namespace reprise::detail {

inline constexpr std::string_view wrapped_field = "value";

/// A schema as a provider's structured output takes it.
struct fitted_schema {
    json::value schema;

    /// The model learns the rules that were left out only from the prompt.
    bool needs_prompt = false;

    /// Where null stands for an absent field, the schema with a list of those fields in each
    /// object, for `remove_absent_fields`. Null if it never does.
    json::value null_guide;

    std::string text{}; ///< Of `schema`.

    /// The provider takes only an object, so the choices that were asked for are its one field.
    bool is_wrapped = false;
};

/// Fits `schema` to a provider, or gives nothing if it must go in the prompt alone.
///
/// Every valid answer whose fields the schema declares, or `read` names, fits the result too.
/// Where all fields are required, it does so with null for each absent one.
std::optional<fitted_schema> fit_schema(const json::value& schema, const schema_limits& limits,
                                        std::span<const std::string> read = {});

} // namespace reprise::detail
