// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

/// What is wrong with a request, found before anything is paid for.
namespace reprise::detail {

/// A request that is refused for one of its fields. The message is `FIELD: cause`.
failure refused_field(std::string_view field, std::string_view cause);

/// The field and the cause again; for another failure, `request` and its message.
violation refusal_in(const failure& flaw);

/// Whether it has to be streamed.
bool is_streamed(const model_request& request) noexcept;

/// The refusal of the first feature of `request` that `way` does not respect, or else its
/// objection.
std::optional<failure> refusal_by(const backend& way, const model_request& request);

/// The same for the features alone, of a model with this name.
std::optional<failure> unhonoured_feature(const model_request& request, std::string_view model_name,
                                          const std::function<bool(request_feature)>& honours);

/// Why no provider would take `request`, if so.
std::optional<failure> flaw_in(const model_request& request);

/// The same for all but its turns.
std::optional<failure> flaw_in_settings(const model_request& request);

} // namespace reprise::detail
