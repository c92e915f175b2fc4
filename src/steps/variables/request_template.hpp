// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/llm_step.hpp>

#include "steps/variables/item_use.hpp"
#include "steps/variables/path_template.hpp"

namespace reprise::detail {

/// A model's request with variables in it.
class request_template {
public:
    /// `settings` is `options.request`, with what the step adds. Throws `bad_setting`.
    request_template(model_request settings, const llm_step_options& options,
                     const step_scope& scope, const std::string& step_name);

    /// Its attachments are not loaded yet.
    asio::awaitable<outcome<model_request>> render(step_context& context) const;

    const model_request& settings() const noexcept { return settings_; }

    const text_template& prompt() const noexcept { return texts_.front(); }
    const item_use& use() const noexcept { return use_; }

private:
    model_request settings_;

    /// The prompt, the system prompt, `messages_from`, and then each earlier turn.
    std::vector<text_template> texts_;
    std::vector<path_template> paths_;
    item_use use_;
};

} // namespace reprise::detail
