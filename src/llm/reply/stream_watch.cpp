// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/stream_watch.hpp"

#include "llm/reply/runaway.hpp"
#include "validate/doomed_answer.hpp"

namespace reprise::detail {
namespace {

std::optional<json_schema> schema_to_watch(const model_request& request) {
    // Before a call, a model may say anything.
    if (!request.tools.empty()) {
        return std::nullopt;
    }
    if (request.judged_by || !has_schema(request)) {
        return request.judged_by;
    }
    try {
        return json_schema(*request.schema);
    } catch (const std::invalid_argument&) {
        return std::nullopt; // It names other documents, or is in a dialect of the provider's.
    }
}

} // namespace

stream_watch::stream_watch(const model_request& request, const request_form& form)
    : schema_(form.schema && form.schema->is_wrapped ? std::nullopt : schema_to_watch(request)),
      null_may_be_absence_(form.schema && !form.schema->null_guide.is_null()) {}

std::optional<std::string> stream_watch::doom(std::string_view so_far) {
    // Each look reads all the text, so the looks thin out as it grows.
    if (so_far.size() <= looked_at_ + (looked_at_ / 32)) {
        return std::nullopt;
    }
    looked_at_ = so_far.size();
    auto why = schema_ ? doom_of_answer(so_far, *schema_, null_may_be_absence_) : std::nullopt;
    if (!why && is_plainly_looping(so_far)) {
        why = std::string(endless_repetition);
    }
    return why ? std::optional("The response was stopped early. " + *why) : std::nullopt;
}

} // namespace reprise::detail
