// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

#include <map>

/// The portable SQL about a job as a whole.
namespace reprise::detail {

std::vector<std::string> job_ids(store_backend& store, bool unfinished_only);
std::optional<job_record> open_job(store_backend& store, const std::string& id);

/// False if the id is taken.
bool insert_job(store_backend& store, job_record& job);
void save_source(store_backend& store, const std::string& source);
void save_standing(store_backend& store, const job_standing& standing);

/// Small named values of the job; empty if never set.
std::string read_note(store_backend& store, const std::string& key);
void save_note(store_backend& store, const std::string& key, const std::string& value);

/// The values of those whose keys start with `folder` and a slash, in the order of the keys.
std::vector<std::string> notes_under(store_backend& store, const std::string& folder);

/// Until when each agent or model is not to be called. A hold is never shortened.
std::map<std::string, time_point> read_holds(store_backend& store);
void extend_hold(store_backend& store, const std::string& key, time_point since, time_point until);

/// After the clock was set back: holds that seem to begin after `now` begin at it.
void restart_early_holds(store_backend& store, time_point now);

/// Fills in the counts, the usage and the dead letters.
void tally(store_backend& store, job_status& status);
std::vector<failure_cause> read_causes(store_backend& store, bool dead_letters_only);

} // namespace reprise::detail
