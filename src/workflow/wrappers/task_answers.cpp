// SPDX-License-Identifier: BSL-1.0

// Keeps what models wrote, and takes it again in place of a call.

#include <reprise/retry/execute_with_retry.hpp>

#include "retry/policy/policy_settings.hpp"
#include "store/sql/answer_rows.hpp"
#include "trace/emit.hpp"
#include "workflow/task/task_run.hpp"

namespace reprise::detail {

void task_run::keep_answer(std::string_view step, std::string digest, std::string text,
                           bool passed) {
    unstored_answers_.push_back(
        {0, {std::move(digest), asker_of(task_), std::string(step)}, std::move(text), passed});
}

void task_run::note_verdict(stored_answer judged, bool passed) {
    if (std::exchange(judged.passed, passed) != passed) {
        unstored_answers_.push_back(std::move(judged));
    }
}

void task_run::note_odd_format(std::string_view step) {
    progress_part(task_, "odd_formats")[step] = true;
}

void task_run::note_redaction(std::string_view step, std::string_view what) {
    progress_part(task_, "redacted")[step] = what;
    task_.result.redacted = true;
}

std::string_view task_run::redaction_in(std::string_view step) const {
    for (const auto marks :
         {progress_view(task_, "redacted"), text::json_view(job_->setup_redactions)}) {
        for (const auto& mark : marks.members()) {
            if (is_part_of(mark.key(), step)) {
                return text::json_view(mark.value()).string();
            }
        }
    }
    return {};
}

text::json_view task_run::attachments_of(std::string_view step) const {
    return progress_view(task_, "attachments")[step];
}

void task_run::save_answers(store_backend& store, std::span<const stored_answer> answers) {
    for (const auto& answer : answers) {
        save_answer(store, answer);
    }
}

bool task_run::may_judge_again(std::string_view step) const {
    const auto is_in_round = [&](bool present) {
        return std::ranges::any_of(task_.attempts, [&](const stored_attempt& one) {
            return one.step == step && (one.round == task_.round) == present &&
                   (present || one.record.error->output());
        });
    };
    return is_in_round(false) && !is_in_round(true);
}

bool task_run::may_recall(const step& one, std::string_view key) const {
    // An item that the error policy runs again whole is meant to get new answers.
    return one.recall && !task_.progress.contains("runs") &&
           (may_judge_again(key) || (job_->reuses_answers && attempts_of(task_, key).empty()));
}

asio::awaitable<std::vector<stored_answer>> task_run::answers_for(const step_context& asking,
                                                                  std::string digest) {
    const answer_key key{std::move(digest), asker_of(task_), std::string(access::step_key(asking))};
    std::vector<stored_answer> found;
    const auto read = [&](store_backend& store) {
        found = find_answers(store, key, job_->reuses_answers);
    };
    auto reading = job_->store.call(read);
    co_await asking.current.untimed(std::move(reading)); // The database may be away for a while.
    // A retried letter runs its finished steps anew, since a new answer may be what mends it.
    std::erase_if(found, [&](const stored_answer& one) {
        return one.passed &&
               (one.from == stored_answer::source::own ||
                (one.from == stored_answer::source::taken && is_retried_letter(task_)));
    });
    co_return found;
}

asio::awaitable<std::optional<json::value>> task_run::recall(const step& one,
                                                             std::string_view key) {
    const auto look = [&](attempt current) -> asio::awaitable<outcome<json::value>> {
        step_context context(*this, key, std::move(current));
        co_return co_await one.recall(context);
    };
    auto once = retry_policy::once().clock(job_->options.time).on_exhaustion(exhaustion::skip);
    if (const auto timeout = settings_of(one.policy).timeout) {
        once = once.timeout(*timeout);
    }
    auto found = co_await execute_with_retry(look, once);
    if (!found.success()) {
        co_return std::nullopt;
    }
    progress_part(task_, "reused")[key] = true;
    task_.result.reused.emplace_back(key);
    emit(trace_of(one), "answer_reused", [](json::object&) {});
    co_return std::move(found).value();
}

} // namespace reprise::detail
