// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model.hpp>
#include <reprise/steps/output_rules.hpp>
#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// An item, and its right answer.
struct step_example {
    json::value item;     ///< It needs the fields that the prompt uses.
    json::value output;   ///< It must pass the step's validator.
    json::object steps{}; ///< The outputs of the earlier steps that the prompt uses, by name.
};

/// What a step asks of a model: a workflow's `llm`.
class llm_step_options {
public:
    /// Sets `asked` and `request.prompt`.
    llm_step_options(model its_model, std::string prompt);

    model asked; ///< With its fallback models, each of which adds a run to the step's policy.

    /// Its `prompt`, its `system` and the texts of its `messages` may hold variables; `$${` stands
    /// for a plain `${`. With tools, which are not run, the step's output is
    /// `{"text", "tool_calls": [{"name", "arguments"}]}`.
    model_request request;

    /// Variables that give further earlier turns, as a list of `{"role", "content"}`; may be empty.
    std::string messages_from;

    /// The paths of images and PDFs, with variables. One variable may give a list of paths.
    std::vector<std::string> attach;

    /// Where those are looked for if they are not in the job's directory; may be empty.
    std::filesystem::path other_folder;

    /// Each goes through the prompt, and is sent with its output before `messages`.
    std::vector<step_example> examples;

    output_rules validate; ///< Without tools, its schema goes to the model too.

    bool as_batch = false;                             ///< Sends all items in provider batches.
    duration poll_interval = std::chrono::seconds(30); ///< The time between polls of a batch.
    std::optional<duration> online_after;              ///< As in `batch_step`.
};

/// A step that asks a model, and judges its answer.
///
/// Throws `std::invalid_argument`, naming the step and the setting, for a variable that `scope`
/// lacks, for a setting that one of the models does not take, for an invalid example, and for a
/// batch that cannot be sent.
step llm_step(const step_scope& scope, std::string name, llm_step_options options,
              retry_policy policy = retry_policy::once());

} // namespace reprise
