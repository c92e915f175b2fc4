// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "llm/protocols/protocol.hpp"
#include "llm/reply/finish_reasons.hpp"

/// The part of reading a reply that needs its request, which a batch has at hand only later.
namespace reprise::detail {

/// The failure of an answer that was cut off, in its text or within a call of a tool.
failure cut_off_failure(answer_ending end, std::string_view finish_reason,
                        const model_reply& reply);

/// Adds to a `truncated` failure what can be done about it, and words for the model a call that its
/// provider has withheld.
void complete_failure(const endpoint& to, const model_request& request, failure& error);

/// Removes from an answer the nulls that stand for absent fields.
void complete_answer(const request_form& form, std::string& written);

/// Adds to a refusal of the key that none was sent, if that is so.
void advise_on_key(const endpoint& to, failure& error);

} // namespace reprise::detail
