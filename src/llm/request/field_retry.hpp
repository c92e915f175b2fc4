// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model_request.hpp>

#include "validate/quotes/passage_choices.hpp"

/// Asking again for the failed fields of an answer alone.
namespace reprise::detail {

struct field_retry {
    json::object answer;               ///< The one that failed.
    std::vector<std::string> asked;    ///< Its fields that did.
    field_probabilities probabilities; ///< Of the others.
    passage_choices passages;
};

/// If single fields are to blame for `to_fix`, narrows `request` to them and returns the words that
/// ask for them. An answer that is no object gets only such words. Otherwise it returns nothing.
std::optional<std::string> ask_for_failed_fields(model_request& request, const failure& to_fix);

/// The fields that are kept, as JSON; empty if there are none.
std::string kept_fields(const field_retry& retry);

/// Makes a whole answer of the reply, unless it holds no JSON object.
void merge_fields(const model_request& request, model_reply& reply);

} // namespace reprise::detail
