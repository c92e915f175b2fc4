// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/step.hpp>

namespace reprise {

/// A `place` is what is stored with the item about where it works. The job reads its `directory`,
/// and keeps in it `interrupted`, the `mark` before an action that has not ended, and `reports`,
/// the files that its checks have read. No function destroys the only copy of any other work.
class item_workspace {
public:
    virtual ~item_workspace() = default;

    /// Gives back the place as it was before the action that was interrupted, or null if it is
    /// lost. With a null `place`, it makes a new one, and puts the item's old one away.
    virtual asio::awaitable<outcome<json::value>> open(const step_context& item,
                                                       json::value place) = 0;

    /// How the place stands before an action; null if it cannot be told.
    virtual asio::awaitable<json::value> mark(const step_context& action, json::value place) = 0;

    /// It does nothing to work that is merged already. A `stall` is worth another try.
    virtual asio::awaitable<outcome<json::value>> merge(const step_context& item,
                                                        json::value place) = 0;

    enum class ending : std::uint8_t {
        merged,
        given_up,
        dead_letter, ///< The place stays, for a retry.
    };

    /// Clears the place away. Returns a sentence on where unmerged work is, if there is any.
    virtual asio::awaitable<std::string> close(json::value place, ending how) = 0;

    /// All that there is of the item's work outside the job's own tree, from any of its runs.
    virtual asio::awaitable<std::vector<std::string>> kept(const step_context& item) = 0;
};

} // namespace reprise
