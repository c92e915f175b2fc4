// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/sql/job_rows.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"

/// The small values that a job keeps beside its tasks. Each is a row, so that workers who change
/// different ones do not wait for each other.
namespace reprise::detail {

/// A note that holds a `bool`, an optional `double`, text or JSON. An unset one reads as `T()`.
template <class T>
struct job_note {
    std::string key;

    T read(store_backend& store) const {
        std::string stored = read_note(store, key);
        if constexpr (std::same_as<T, bool>) {
            return !stored.empty();
        } else if constexpr (std::same_as<T, std::optional<double>>) {
            return text::parse_number(stored);
        } else if constexpr (std::same_as<T, json::value>) {
            return text::read_json(stored).value.value_or(json::value());
        } else {
            return stored;
        }
    }

    void save(store_backend& store, const T& value) const {
        if constexpr (std::same_as<T, bool>) {
            save_note(store, key, value ? "yes" : "");
        } else if constexpr (std::same_as<T, std::optional<double>>) {
            save_note(store, key, value ? text::format_number(*value) : "");
        } else if constexpr (std::same_as<T, json::value>) {
            save_note(store, key, value.is_null() ? "" : to_json_text(value));
        } else {
            save_note(store, key, value);
        }
    }
};

namespace notes {

inline const job_note<bool> is_detached{"detached"};
inline const job_note<bool> is_paused{"paused"};
inline const job_note<bool> has_stored_items{"items_stored"}; ///< Though it is in its setup.
inline const job_note<bool> reached_failure_limit{"reached_limit"};
inline const job_note<std::optional<double>> max_cost{"max_cost"};
inline const job_note<std::optional<double>> stop_kind{"stop_kind"}; ///< Its number.
inline const job_note<std::string> reused_jobs{"reuses"};            ///< Each id, and a space.
inline const job_note<json::value> counts_at_resume{"forgiven"};
inline const job_note<json::value> breaker{"breaker"};

inline const job_note<std::string> outline{"outline"};
inline const job_note<bool> reuses_anyway{"reuses_anyway"};
inline const job_note<bool> skips_reduce{"skips_reduce"};
inline const job_note<bool> has_unjudged_items{"unjudged"}; ///< Among those that have ended.

/// A digest of the results that the reduce has seen, from when some may change until it runs again.
inline const job_note<std::string> results_at_reduce{"results_at_reduce"};

/// The last outage. Once there has been one, this is at least an empty object.
inline const job_note<json::value> outage{"outage"};

/// What a step's idempotency keys are made from, by its name, where that is not the name itself.
inline const job_note<json::value> key_seeds{"key_seeds"};

/// The state of a step's batches.
inline job_note<std::string> batches_of(const std::string& step_name) {
    return {"batch/" + step_name};
}

/// Repeats a task's `item_result::kept`, for the job's status.
inline job_note<json::value> kept_work_of(std::int64_t task) {
    return {"kept/" + std::to_string(task)};
}

} // namespace notes
} // namespace reprise::detail
