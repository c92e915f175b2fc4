// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

/// The portable SQL that removes jobs and items.
namespace reprise::detail {

/// What `delete_job` would take.
removed_rows count_rows(store_backend& store);
void delete_job(store_backend& store);

/// Empties a task's attempts, but for their tokens, and returns how many there are.
std::int64_t blank_attempts(store_backend& store, std::int64_t task);

/// Empties what saving a task does not write: the id and the item.
void blank_item(store_backend& store, std::int64_t task);

/// Removes the answers of these askers, their copies in every job, and all that this job was
/// offered and has not taken.
removed_rows remove_answers(store_backend& store, const std::vector<std::string>& askers);

} // namespace reprise::detail
