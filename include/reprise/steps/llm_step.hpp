// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model.hpp>
#include <reprise/steps/output_rules.hpp>
#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// What a step asks of a model: a workflow's `llm`.
class llm_step_options {
public:
    /// Sets `asked` and `request.prompt`.
    llm_step_options(model its_model, std::string prompt);

    model asked; ///< With its fallback models, each of which adds a run to the step's policy.

    /// Its `prompt` and `system` may hold variables; `$${` stands for a plain `${`.
    model_request request;

    output_rules validate; ///< Its schema goes to the model too.

    bool as_batch = false;                             ///< Sends all items in provider batches.
    duration poll_interval = std::chrono::seconds(30); ///< Between questions about a batch.
};

/// A step that asks a model, and judges its answer.
///
/// Throws `std::invalid_argument`, naming the step and the setting, for a variable that `scope`
/// lacks and for a batch that cannot be sent.
step llm_step(const step_scope& scope, std::string name, llm_step_options options,
              retry_policy policy = retry_policy::once());

} // namespace reprise
