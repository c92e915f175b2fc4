// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "llm/protocols/server_quirks.hpp"

namespace reprise::detail {

/// Follows a streamed answer for `abort_early`, in time that is proportional to its length.
class stream_watch {
public:
    stream_watch(const model_request& request, const request_form& form);

    /// Why the answer that starts so is not worth paying for, in words for the model. Each call has
    /// the text of the last, and perhaps more.
    std::optional<std::string> doom(std::string_view so_far);

private:
    std::optional<json_schema> schema_;
    bool null_may_be_absence_;
    std::size_t looked_at_ = 0;
};

} // namespace reprise::detail
