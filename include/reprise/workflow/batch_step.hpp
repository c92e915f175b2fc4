// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model.hpp>
#include <reprise/workflow/step.hpp>

namespace reprise {

/// Sends a step to a provider's batch API, for all the items that reach it.
///
/// The step's policy counts all submissions of a record. The functions run on the job's strand, and
/// `request` must give the same for an item each time.
class batch_step {
public:
    /// Makes an item's request.
    using request_function = std::function<asio::awaitable<outcome<model_request>>(step_context&)>;

    /// Judges an item's reply.
    using judge_function =
        std::function<asio::awaitable<outcome<json::value>>(step_context&, const model_reply&)>;

    /// Sets `target`, `request` and `judge`.
    batch_step(model its_model, request_function its_request, judge_function its_judge)
        : target(std::move(its_model)), request(std::move(its_request)),
          judge(std::move(its_judge)) {}

    model target;             ///< It must offer batches, and have no fallback models.
    request_function request; ///< A failure counts as the item's failed attempt.
    judge_function judge;     ///< Turns a reply into the step's output.
    duration poll_interval = std::chrono::seconds(30); ///< The time between polls of an open batch.

    /// This long after its first batch was begun, what is not done is cancelled, and those items
    /// take the step's `action`.
    std::optional<duration> online_after;
    /// False finishes only the items that an earlier run left waiting for a batch; the others
    /// take the step's `action`.
    bool takes_new_items = true;
};

} // namespace reprise
