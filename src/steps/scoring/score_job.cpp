// SPDX-License-Identifier: BSL-1.0

#include <reprise/usage_error.hpp>

#include "llm/request/attachments.hpp"
#include "steps/scoring/label_matching.hpp"
#include "steps/variables/variables.hpp"
#include "table/field_names.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/suggestion.hpp"
#include "validate/json_values.hpp"

#include <set>

namespace reprise {
namespace {

/// Counts how often each answer meets each label, for as long as the values are few.
class confusion_counter {
public:
    void add(const json::value& label, const json::value& answer, bool is_right, label_match how) {
        constexpr std::size_t most_values = 200;
        has_many_values_ =
            has_many_values_ || answer.is_structured() || spellings_.size() > most_values;
        if (!has_many_values_) {
            const std::string& row = spelling_of(label, how);
            ++counts_[row][is_right ? row : spelling_of(answer, how)];
            ++total_;
        }
    }

    /// Values that do not repeat are free text, and not an enum.
    auto take() && {
        constexpr std::size_t few = 5;
        const bool is_enum = !has_many_values_ && counts_.size() <= std::max(few, total_ / 2);
        return is_enum ? std::move(counts_) : decltype(counts_)();
    }

private:
    const std::string& spelling_of(const json::value& value, label_match how) {
        const std::string written = value.is_null() ? "" : text::to_plain_text(value);
        return spellings_.try_emplace(detail::comparable_text(written, how), written).first->second;
    }

    std::map<std::string, std::string> spellings_; // The first of those that match each other.
    decltype(field_score::confusion) counts_;
    std::size_t total_ = 0;
    bool has_many_values_ = false;
};

const json::value* answer_in(const item_result& result, std::string_view field) {
    if (const json::value* own = detail::find_field(result.output, field)) {
        return own;
    }
    const auto dot = std::min(field.find('.'), field.size());
    const auto name = field.substr(0, dot);
    const json::value* whole = name == "output" ? &result.output : result.steps.if_contains(name);
    return whole == nullptr || dot == field.size()
               ? whole
               : detail::find_field(*whole, field.substr(dot + 1));
}

class job_scorer {
public:
    job_scorer(const std::vector<expectation>& expected, label_match how)
        : how_(how), watches_(expected.size()) {
        for (const expectation& one : expected) {
            score_.fields.push_back({one});
            columns_.push_back(one.column);
        }
    }

    void add(const item_history& history) {
        const item_result& result = history.result;
        note_names(result);
        const auto has_label = [&](const std::string& column) {
            const json::value* label = detail::find_field(result.item, column);
            return label != nullptr &&
                   (!label->is_string() || !text::trim(label->get_string()).empty());
        };
        if (std::ranges::none_of(columns_, has_label)) {
            ++score_.unlabelled;
            return;
        }
        score_.usage += history.usage;
        for (const stored_attempt& failed : history.attempts) {
            score_.usage += failed.record.error.value().usage();
        }
        const std::size_t wrong_before = score_.wrong_answers.size();
        const bool is_answered = result.status == item_status::completed;
        for (std::size_t i = 0; is_answered && i < columns_.size(); ++i) {
            score_field(i, result);
        }
        const bool is_right = is_answered && score_.wrong_answers.size() == wrong_before;
        score_.right += is_right ? 1 : 0;
        score_.wrong += is_answered && !is_right ? 1 : 0;
        score_.unanswered += is_answered ? 0 : 1;
        if (const auto least = result.least_probability(); least && is_answered) {
            score_.by_probability.emplace_back(*least, is_right);
        }
        score_.amended += result.amended.empty() ? 0 : 1;
        score_.is_right.emplace(identity_of(result.item), is_right);
    }

    /// A misspelt name would otherwise score every item as wrong, or none at all.
    job_score finish() && {
        for (std::size_t i = 0; i < watches_.size(); ++i) {
            const auto& [field, column] = score_.fields[i].expected;
            if (!watches_[i].has_column && !item_names_.empty()) {
                throw usage_error(text::concat(
                    "no item has the field '", column, "'",
                    text::suggestion(column, {item_names_.begin(), item_names_.end()})));
            }
            if (!watches_[i].has_field && !output_names_.empty()) {
                throw usage_error(text::concat(
                    "no output has the field '", field, "'",
                    text::suggestion(field, {output_names_.begin(), output_names_.end()})));
            }
            score_.fields[i].confusion = std::move(watches_[i].confusion).take();
        }
        return std::move(score_);
    }

private:
    struct field_watch {
        bool has_column = false;
        bool has_field = false;
        confusion_counter confusion{};
    };

    void note_names(const item_result& result) {
        const auto note = [](std::set<std::string>& names, text::json_view value,
                             const char* whole) {
            constexpr std::size_t most = 50;
            for (const auto& member :
                 names.size() < most ? value.members() : text::json_view().members()) {
                names.emplace(member.key());
            }
            if (value.members().empty()) {
                names.emplace(whole);
            }
        };
        note(item_names_, result.item, "item");
        if (result.status == item_status::completed) {
            note(output_names_, result.output, "output");
        }
        for (std::size_t i = 0; i < watches_.size(); ++i) {
            watches_[i].has_column =
                watches_[i].has_column || detail::find_field(result.item, columns_[i]) != nullptr;
            watches_[i].has_field = watches_[i].has_field ||
                                    answer_in(result, score_.fields[i].expected.field) != nullptr;
        }
    }

    void score_field(std::size_t index, const item_result& result) {
        const auto value_or_null = [](const json::value* found) {
            return found != nullptr ? *found : json::value();
        };
        field_score& field = score_.fields[index];
        json::value label = value_or_null(detail::find_field(result.item, field.expected.column));
        json::value answer = value_or_null(answer_in(result, field.expected.field));
        const bool is_right = matches_label(answer, label, how_);
        ++(is_right ? field.right : field.wrong);
        watches_[index].confusion.add(label, answer, is_right, how_);
        if (!is_right) {
            score_.wrong_answers.push_back(
                {result.id, field.expected.field, std::move(answer), std::move(label)});
        }
    }

    /// Without the labels, which the user may have corrected between two jobs. Equal items are
    /// numbered.
    std::string identity_of(const json::value& item) {
        json::object rest;
        for (const auto& member : text::json_view(item).members()) {
            const auto is_label = [&](const std::string& column) {
                return detail::is_same_name(column, member.key());
            };
            if (std::ranges::none_of(columns_, is_label)) {
                rest.emplace(member.key(), member.value());
            }
        }
        const std::string digest =
            detail::sha256_of(
                detail::canonical_text(item.is_object() ? json::value(std::move(rest)) : item))
                .substr(0, 24);
        return digest + std::to_string(seen_[digest]++);
    }

    label_match how_;
    job_score score_;
    std::vector<std::string> columns_;
    std::vector<field_watch> watches_;
    std::set<std::string> item_names_;
    std::set<std::string> output_names_;
    std::map<std::string, int> seen_;
};

} // namespace

job_score score_job(const job_store& store, const std::string& job_id,
                    const std::vector<expectation>& expected, label_match how) {
    if (expected.empty()) {
        throw usage_error("name at least one field to score");
    }
    job_scorer scorer(expected, how);
    store.for_each_history(job_id, [&](const item_history& history) { scorer.add(history); });
    job_score score = std::move(scorer).finish();
    score.pending = store.status(job_id).items.pending();
    return score;
}

} // namespace reprise
