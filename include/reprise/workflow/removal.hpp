// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>

namespace reprise {

/// What goes, or would go, from a store.
struct removal {
    std::int64_t items = 0;    ///< Ended or not.
    std::int64_t attempts = 0; ///< Those that failed, with their messages and outputs.
    std::int64_t answers = 0;  ///< Models' answers that the job kept for reuse.

    /// The other steps whose output goes too: those of reduce, and any of setup that quotes an
    /// item.
    std::vector<std::string> outputs{};

    /// The other jobs that lose copies of those answers. Their own items and results stay.
    std::vector<std::string> other_jobs{};

    std::vector<std::string> kept{}; ///< The branches, refs and worktrees of the items, which stay.
};

/// Whether a removal is carried out.
enum class removal_mode : std::uint8_t { preview, apply };

/// Says which items are meant.
using item_predicate = std::function<bool(const json::value& item)>;

/// Removes a job with all that the store has of it. Answers that another job has taken, or may yet
/// take, stay with that job. Call `compact_store` afterwards.
///
/// It blocks. It throws `usage_error` for a job that is unknown, is running or has an open batch,
/// and `store_error` if the store fails.
removal remove_job(const job_store& store, const std::string& job_id, removal_mode mode);

/// The same for some of a job's items, with their results, attempts and answers, and the copies of
/// those answers in other jobs. What they have cost stays counted. A task graph is refused, since
/// its tasks pass their values on.
removal forget_items(const job_store& store, const std::string& job_id,
                     const item_predicate& chosen, removal_mode mode);

/// Rewrites an SQLite store, so that what was removed is gone from its files, and the space is
/// free. It blocks, and makes the store's running jobs wait. On PostgreSQL it does nothing.
void compact_store(const job_store& store);

} // namespace reprise
