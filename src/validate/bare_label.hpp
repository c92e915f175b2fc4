// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace reprise::detail {

/// The texts among which a schema lets the whole value choose; none if it is no such schema.
std::vector<std::string> labels_of(const json::value& schema);

/// What an answer of one line says, less its quotes, emphasis and full stop. That is spelt as the
/// one of `labels` that it is in any letter case. Nothing for a longer answer.
std::optional<std::string> bare_label(std::string_view answer,
                                      const std::vector<std::string>& labels);

} // namespace reprise::detail
