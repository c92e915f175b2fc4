// SPDX-License-Identifier: BSL-1.0

#include "llm/protocol.hpp"

namespace reprise {

model_request::model_request() = default;

model_request::model_request(std::string its_prompt, std::string its_system)
    : prompt(std::move(its_prompt)), system(std::move(its_system)) {}

namespace detail {

json::object request_body(const endpoint& to, const model_request& request,
                          std::string_view feedback, bool stream) {
    request_content content{&request, text::concat(request.prompt, feedback), request.system,
                            std::nullopt, stream};
    if (request.schema && request.schema->is_object() && !request.schema->get_object().empty()) {
        if (to.structured_output) {
            content.schema = to.speaks->structured_schema(*request.schema);
        }
        if (!content.schema) {
            content.system +=
                text::concat(content.system.empty() ? "" : "\n\n",
                             "Reply with one JSON value that fits this JSON Schema:\n",
                             to_json_text(*request.schema));
        }
    }
    return to.speaks->body(to, content);
}

std::string target_under(const http::url& base, std::string_view path, std::string_view query) {
    return text::concat(base.path, path, base.query.empty() && query.empty() ? "" : "?", base.query,
                        base.query.empty() || query.empty() ? "" : "&", query);
}

std::int64_t token_count(text::json_view count) noexcept {
    return std::clamp<std::int64_t>(count.integer(), 0, 1'000'000'000);
}

} // namespace detail
} // namespace reprise
