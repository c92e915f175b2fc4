// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/trace/trace_scope.hpp>

namespace reprise::detail {

void trace_model_call(const trace_scope& trace, std::string_view model, int attempt,
                      const model_request& request, std::string_view feedback);

/// `hedge` is the attempt's number if it is one, and otherwise 0.
void trace_model_response(const trace_scope& trace, std::string_view model,
                          const model_reply& reply, int hedge = 0);

/// An empty one is not traced.
void trace_model_warning(const trace_scope& trace, std::string_view model,
                         std::string_view warning);

} // namespace reprise::detail
