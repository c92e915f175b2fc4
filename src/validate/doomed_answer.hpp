// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/json_schema.hpp>

#include <optional>
#include <string_view>

/// Judging a model's answer before it has ended.
namespace reprise::detail {

/// The value that a text has begun and not closed.
struct open_value {
    std::string_view text;

    /// Whether nothing but reasoning and a fence comes before it. If prose does, it may be an
    /// example, or a draft in reasoning that has no opening mark.
    bool is_the_answer = false;
};

/// That value, unless `extract_json` would pass over it.
std::optional<open_value> find_open_value(std::string_view text);

/// What the JSON that has begun in `so_far` breaks, whatever may follow.
std::optional<std::string> doom_of_answer(std::string_view so_far, const json_schema& schema,
                                          bool null_may_be_absence);

} // namespace reprise::detail
