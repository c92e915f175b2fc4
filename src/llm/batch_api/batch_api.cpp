// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/batch_api.hpp>

#include "text/access.hpp"
#include "text/ascii.hpp"
#include "text/require.hpp"

namespace reprise {

bool supports_batch(std::string_view model_name) noexcept {
    return model_name.starts_with("openai/") || model_name.starts_with("anthropic/") ||
           model_name.starts_with("gemini/");
}

std::shared_ptr<batch_api> make_batch_api(const model& asked) {
    auto offered = detail::access::routes(asked).front().backend->batch_interface();
    detail::require(offered != nullptr,
                    text::concat(asked.name(), " cannot run in batches: only the providers openai, "
                                               "anthropic and gemini can"));
    detail::require(asked.fallback_count() == 0,
                    text::concat(asked.name(), " has fallback models, which a batch cannot use"));
    detail::require(!asked.limit(),
                    "a batch takes its cost limit from batch_options, not from its model");
    return offered;
}

} // namespace reprise
