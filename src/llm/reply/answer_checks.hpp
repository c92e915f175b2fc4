// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

#include <optional>
#include <string>
#include <string_view>

/// What must hold of every model's answer, whatever its backend and its rules.
namespace reprise::detail {

/// All the text that the model was sent, if `answer` has marks that it may have taken from there.
/// Otherwise empty.
std::string question_behind(std::string_view answer, const model_request& request);

/// What its quotes are passages of.
inline const std::string& source_of(const model_request& request) noexcept {
    return request.source ? *request.source : request.prompt;
}

/// Takes the reasoning from the start of `text`. Returns why what is left is no answer, if it is
/// none.
std::optional<failure> settle_text(const model_request& request, std::string& text,
                                   bool has_reasoned = false);

/// The same for a whole reply, with its calls of tools and its tokens. One that gives only the
/// failed fields is made whole.
std::optional<failure> settle_reply(const model_request& request, model_reply& reply);

} // namespace reprise::detail
