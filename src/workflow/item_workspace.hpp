// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/step.hpp>

namespace reprise {

/// A `place` is what is stored with the item about where it works. The job reads its `directory`,
/// and keeps in it `interrupted`, the `mark` before an action that has not ended.
class item_workspace {
public:
    virtual ~item_workspace() = default;

    /// Gives back the place as it was before the action that was interrupted, or null if it is
    /// lost. With a null `place`, it makes a new one, and removes the item's old one.
    virtual asio::awaitable<outcome<json::value>> open(const step_context& item,
                                                       json::value place) = 0;

    /// How the place stands before an action; null if it cannot be told.
    virtual asio::awaitable<json::value> mark(const step_context& action, json::value place) = 0;

    /// It does nothing to work that is merged already. A `stall` is worth another try.
    virtual asio::awaitable<outcome<json::value>> merge(const step_context& item,
                                                        json::value place) = 0;

    enum class keeping : std::uint8_t { nothing, unmerged_work, everything };

    /// Removes what is not to be kept. Returns a sentence on where the rest is, if there is any.
    virtual asio::awaitable<std::string> close(json::value place, keeping kept) = 0;
};

} // namespace reprise
