// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model_request.hpp>

#include <span>

namespace reprise::detail {

/// The least probability among the tokens of each field's value. Keys and punctuation do not
/// count: a grammar may have forced them. Unless the tokens spell plain JSON, all of them count for
/// `output`. Empty if there are none.
field_probabilities probabilities_of(std::span<const scored_token> tokens);

} // namespace reprise::detail
