// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/namespaces.hpp>
#include <reprise/retry/attempt_record.hpp>

#include <boost/json/object.hpp>

#include <span>
#include <string_view>

namespace reprise {

/// The `_recovery` field for the history of a record that has ended, online or in a batch.
///
/// Failures of `treatment::mend` make `reprompt` (`attempts`, `passed`, `validation`), and all
/// others make `retry` (`attempts`, `failures`, `succeeded`, `reason`, and `now` as `timestamp`).
/// `retry.succeeded` says whether an answer came in the end, valid or not. Successes in `failed`
/// are ignored, so a whole history will do. The object is empty if nothing failed.
json::object recovery_of(std::span<const attempt_record> failed, bool succeeded,
                         std::string_view validation, wall_time now);

} // namespace reprise
