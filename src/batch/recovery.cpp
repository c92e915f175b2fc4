// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/recovery.hpp>

#include "text/time_text.hpp"

namespace reprise {

json::object recovery_of(std::span<const attempt_record> failed, bool succeeded,
                         std::string_view validation, wall_time now) {
    int lost = 0;
    int invalid = 0;
    int repairs = 0;
    int failed_repairs = 0;
    bool answered = false;
    auto reason = failure_kind::missing;
    for (const auto& attempt : failed) {
        if (!attempt.error || attempt.superseded()) {
            continue;
        }
        repairs += attempt.repair ? 1 : 0;
        failed_repairs += attempt.repair && attempt.repair->error ? 1 : 0;
        // A command that failed, or a step that threw, gave nothing that could be validated.
        answered = treatment_of(attempt.error->kind) == treatment::mend &&
                   attempt.error->kind != failure_kind::command &&
                   (attempt.error->kind != failure_kind::exception || attempt.error->output());
        ++(answered ? invalid : lost);
        reason = answered ? reason : attempt.error->kind;
    }
    answered = answered || succeeded;

    json::object recovery;
    if (lost > 0) {
        auto& retry = recovery["retry"].emplace_object();
        retry["attempts"] = lost + (answered ? 1 : 0);
        retry["failures"] = lost;
        retry["succeeded"] = answered;
        retry["reason"] = reason == failure_kind::network ? "network_error" : to_string(reason);
        const std::string moment = text::format_timestamp(now);
        retry["timestamp"] = moment.substr(0, moment.rfind('.')) + "Z";
    }
    if (invalid > 0) {
        auto& reprompt = recovery["reprompt"].emplace_object();
        reprompt["attempts"] = invalid + (succeeded ? 1 : 0);
        reprompt["passed"] = succeeded;
        reprompt["validation"] = validation;
    }
    if (repairs > 0) {
        auto& repair = recovery["repair"].emplace_object();
        repair["attempts"] = repairs;
        repair["failures"] = failed_repairs;
    }
    return recovery;
}

} // namespace reprise
