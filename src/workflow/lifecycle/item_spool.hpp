// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include "text/system/descriptor.hpp"

namespace reprise::detail {

/// A job's items, read to their end so that the store is never locked while a source is waited for.
/// What passes 1 MiB goes to a nameless temporary file, if one can be had. It blocks.
class item_spool {
public:
    /// Reads `job.items`, up to `job.max_items`, and throws what that throws.
    explicit item_spool(const job_definition& job);

    /// As an `item_source` does, as often as it is called.
    void replay(const std::function<bool(json::value)>& add) const;

    std::int64_t size() const noexcept { return size_; }

private:
    void spill();

    descriptor file_;
    std::size_t in_file_ = 0;
    bool can_spill_ = true;
    std::string rest_; ///< Like the file, a line of JSON for each item.
    std::int64_t size_ = 0;
};

} // namespace reprise::detail
