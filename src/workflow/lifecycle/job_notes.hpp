// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/sql/job_rows.hpp"
#include "store/store_backend.hpp"
#include "text/json_reader.hpp"

namespace reprise::detail {

/// A note of the job that holds JSON; null if it was never set.
inline json::value read_json_note(store_backend& store, const std::string& key) {
    return text::read_json(read_note(store, key)).value.value_or(json::value());
}

/// The key of the note that holds the state of a step's batches.
inline std::string batch_note_key(const std::string& step_name) {
    return "batch/" + step_name;
}

} // namespace reprise::detail
