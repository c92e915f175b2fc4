// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace reprise {

/// How an answer is compared with its label.
enum class label_match : std::uint8_t {
    loose, ///< Letter case, spaces and the punctuation of prose do not count.
    exact, ///< Texts must be equal.
};

/// Whether `answer` is what `label` says. A label may be the text of a table's cell, such as
/// `1987`, `TRUE` or a JSON list. A blank label matches null, and an empty text or list.
bool matches_label(const json::value& answer, const json::value& label,
                   label_match how = label_match::loose);

/// One field of the answers, and where each item has its label.
struct expectation {
    /// A field of the output, such as `a.b`; `output` for all of it; or an earlier step's, such as
    /// `Classify.topic`.
    std::string field;
    std::string column; ///< A field of the item.
};

/// A share, with its 95% interval by Wilson's method.
struct estimated_share {
    double share = 0; ///< From 0 to 1.
    double low = 0;   ///< The lower end.
    double high = 1;  ///< The upper end.

    /// For `hits` out of `count`.
    static estimated_share of(std::int64_t hits, std::int64_t count) noexcept;
};

/// How one field has scored, over the items that were answered.
struct field_score {
    expectation expected;   ///< As given.
    std::int64_t right = 0; ///< Answers that match their label.
    std::int64_t wrong = 0; ///< The others.

    /// For each label, how often each answer was given. Empty unless the field has few different
    /// values, as an enum has.
    std::map<std::string, std::map<std::string, std::int64_t>> confusion{};
};

/// A field of one item whose answer does not match its label.
struct wrong_answer {
    std::string id;     ///< The item's.
    std::string field;  ///< As in the `expectation`.
    json::value answer; ///< Null if the output lacks the field.
    json::value label;  ///< As the item has it.
};

/// How a job's answers compare with the labels in its items.
struct job_score {
    std::int64_t right = 0;      ///< Completed items whose fields all match.
    std::int64_t wrong = 0;      ///< The other completed items.
    std::int64_t unanswered = 0; ///< Items that ended in another way.
    std::int64_t unlabelled = 0; ///< Items whose labels are all blank. They are not scored.
    std::int64_t pending = 0;    ///< Items that have not ended. They are not scored.
    token_usage usage{};         ///< Of the scored items, with their failed attempts.

    std::vector<field_score> fields{};         ///< One for each expectation.
    std::vector<wrong_answer> wrong_answers{}; ///< In the order of the input.

    /// For `compare_scores`: whether each scored item is right, by a digest of its fields other
    /// than the labels.
    std::map<std::string, bool> is_right{};

    std::int64_t amended = 0; ///< Of the scored items, those that a person has corrected.

    /// For `recommend_floor`: the least probability of each right or wrong item that has any, and
    /// whether it is right.
    std::vector<std::pair<double, bool>> by_probability{};

    /// The share of the scored items that is right.
    estimated_share accuracy() const noexcept {
        return estimated_share::of(right, right + wrong + unanswered);
    }
};

/// Scores the items of a job that have ended, and calls no model.
///
/// It blocks. It throws `usage_error` for a column that no item has and for a field that no output
/// has, and what the store throws.
job_score score_job(const job_store& store, const std::string& job_id,
                    const std::vector<expectation>& expected, label_match how = label_match::loose);

/// A value for `validator::min_probability`, and what it would have done to the scored items.
struct probability_floor {
    double floor = 0;           ///< The value.
    std::int64_t completed = 0; ///< The items at or above it.
    std::int64_t wrong = 0;     ///< Of those.

    /// The share of the completed items that is wrong.
    estimated_share share_wrong() const noexcept { return estimated_share::of(wrong, completed); }
};

/// The lowest floor at which the whole interval of `share_wrong` is at most `max_wrong`. Nothing if
/// the labels are too few to show that for any floor, or too many likely answers are wrong.
/// Throws `usage_error` if no answer has a probability, and if any is amended: the corrected ones
/// would be missing from the wrong ones.
std::optional<probability_floor> recommend_floor(const job_score& score, double max_wrong);

/// How many labelled answers `recommend_floor` needs at least: so many, with none wrong.
std::int64_t labels_needed(double max_wrong) noexcept;

/// Two jobs' scores on the items that both have.
struct score_comparison {
    std::int64_t both_right = 0;    ///< Items that both got right.
    std::int64_t only_first = 0;    ///< Items that only the first got right.
    std::int64_t only_second = 0;   ///< Items that only the second got right.
    std::int64_t neither_right = 0; ///< The other items.

    /// The probability of a difference at least this large if the jobs are equally good, by
    /// McNemar's exact test.
    double p_value = 1;
};

/// Pairs the items by their content, so their order and their positions may differ.
score_comparison compare_scores(const job_score& first, const job_score& second);

} // namespace reprise
