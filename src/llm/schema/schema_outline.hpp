// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

/// A schema in words that a small model follows. Shown a JSON Schema, such a model loses the task.
struct schema_outline {
    /// A line for each thing that a grammar does not tell in time, and then the answer's form,
    /// with `...` for each value.
    std::string form;

    /// A line for each other rule, for where no grammar can be relied on.
    std::string other_rules;

    /// A sentence to end the prompt with. It has no dots, which would be copied from there.
    std::string reminder;
};

/// The outline of a fitted schema for an object or an array, unless it has unions or recursion.
std::optional<schema_outline> outline_of(const json::value& fitted);

/// The complaint about an answer that kept a `...` of the outline, where the request has none to
/// copy.
std::optional<std::string> kept_placeholder(std::string_view answer, const model_request& request);

} // namespace reprise::detail
