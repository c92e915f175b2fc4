// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

namespace reprise::detail {

/// Equal for requests that ask one model the same. It leaves out the schema, feedback, and how the
/// answer is carried. The attachments must have their digests.
std::string request_digest(const backend& way, const model_request& request);

/// The same for an answer that is no model's, and is meant only for that asker.
std::string digest_of_question(const model_request& request, const json::value& asker);

} // namespace reprise::detail
