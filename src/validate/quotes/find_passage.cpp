// SPDX-License-Identifier: BSL-1.0

#include "validate/quotes/find_passage.hpp"

#include "text/ascii.hpp"
#include "validate/quotes/meaning.hpp"
#include "validate/quotes/resemblance.hpp"

#include <functional>
#include <optional>
#include <ranges>

namespace reprise::detail {
namespace {

constexpr double least_score = 0.75;

/// Where the value has one word and the passage another, the model may have meant something else.
constexpr double least_score_if_replaced = 0.85;

/// A search that compares more than this has met a text that repeats itself, and gives up.
constexpr std::size_t most_comparisons = 100'000'000;

/// Visits each place of `part` for as long as `visit` returns true.
void for_each_place(std::string_view whole, std::string_view part,
                    const std::function<bool(text_range)>& visit) {
    const std::boyer_moore_searcher searcher(part.begin(), part.end());
    std::size_t compared = 0;
    for (auto at = std::search(whole.begin(), whole.end(), searcher);
         at != whole.end() && (compared += part.size()) < most_comparisons;
         at = std::search(at + 1, whole.end(), searcher)) {
        const auto begin = static_cast<std::size_t>(at - whole.begin());
        if (!visit({begin, begin + part.size()})) {
            return;
        }
    }
}

/// The run of units that a range of `split_text::folded` is, unless it cuts one.
std::optional<text_range> run_at(const split_text& source, text_range folded) {
    const auto index_of = [&](std::size_t offset) {
        return static_cast<std::size_t>(
            std::ranges::partition_point(
                source.units, [&](const text_unit& unit) { return unit.folded.begin < offset; }) -
            source.units.begin());
    };
    const text_range run{index_of(folded.begin), index_of(folded.end)};
    return run.size() > 0 && source.units[run.begin].folded.begin == folded.begin &&
                   source.units[run.end - 1].folded.end == folded.end
               ? std::optional(run)
               : std::nullopt;
}

/// Finds the passage for a value that is not in the source as it is written.
class snapper {
public:
    snapper(const split_text& source, std::string_view value) : source_(&source), value_(value) {}

    std::optional<std::string_view> passage() && {
        if (value_.units.empty()) {
            return std::nullopt;
        }
        // Case, accents, spaces and punctuation aside.
        for_each_place(source_->folded, value_.folded, [&](text_range folded) {
            if (const auto run = run_at(*source_, folded)) {
                offer(*run, 1);
            }
            return !is_ambiguous_;
        });
        if (!best_ && !find_similar()) {
            return std::nullopt;
        }
        return !is_ambiguous_ && keeps_meaning() ? std::optional(text_of(*best_)) : std::nullopt;
    }

private:
    /// With the punctuation at its ends that the value has too.
    std::string_view text_of(text_range run) const {
        const auto before = value_.gap_before(0);
        const auto after = value_.gap_before(value_.units.size());
        const auto own_before = source_->gap_before(run.begin);
        const auto own_after = source_->gap_before(run.end);
        const auto lead = static_cast<std::size_t>(
            std::ranges::mismatch(std::views::reverse(before), std::views::reverse(own_before))
                .in1 -
            before.rbegin());
        const auto trail =
            static_cast<std::size_t>(std::ranges::mismatch(after, own_after).in1 - after.begin());
        text_range bytes = source_->bytes_of(run);
        const text_range plain{source_->units[run.begin].bytes.begin,
                               source_->units[run.end - 1].bytes.end};
        bytes = {std::min(bytes.begin, plain.begin - lead), std::max(bytes.end, plain.end + trail)};
        // Two marks may share some of their bytes.
        const auto is_inside = [&](std::size_t at) {
            return at < source_->text.size() && (source_->text[at] & 0xC0) == 0x80;
        };
        for (; bytes.begin < plain.begin && is_inside(bytes.begin); ++bytes.begin) {
        }
        for (; bytes.end > plain.end && is_inside(bytes.end); --bytes.end) {
        }
        return text::trim(source_->at(bytes));
    }

    std::string_view bare_text_of(text_range run) const {
        return source_->at(
            {source_->units[run.begin].bytes.begin, source_->units[run.end - 1].bytes.end});
    }

    void offer(text_range run, double score) {
        constexpr double rounding = 1e-9;
        if (score > score_ + rounding || (!best_ && score > score_ - rounding)) {
            best_ = run;
            score_ = score;
            is_ambiguous_ = false;
        } else if (score > score_ - rounding) {
            is_ambiguous_ = is_ambiguous_ || bare_text_of(run) != bare_text_of(*best_);
        }
    }

    bool find_similar() {
        resemblance similar(*source_, value_);
        const std::size_t size = value_.units.size();
        const std::size_t longest = size * 5 / 3; // Beyond it, no run has `least_score`.
        const auto counts = similar.shared_counts(longest);
        std::size_t compared = 0;
        for (std::size_t i = 0; i < counts.size(); ++i) {
            const double at_best =
                2 * static_cast<double>(counts[i]) / static_cast<double>(size + counts[i]);
            if (!similar.is_shared(i) || at_best < score_ - 1e-6) {
                continue;
            }
            compared += longest;
            if (compared > most_comparisons) {
                return false;
            }
            similar.score_runs({i, std::min(i + longest, counts.size())},
                               [this](text_range run, double score) { offer(run, score); });
        }
        if (best_) {
            reach_ends(*best_);
            differs_ = similar.difference_to(*best_);
        }
        return best_.has_value();
    }

    /// A run scores better without the value's first or last units if it has the same ones inside.
    void reach_ends(text_range& run) const {
        constexpr std::size_t reach = 4;
        const std::size_t size = value_.units.size();
        constexpr std::size_t most_compared = 2;
        const std::size_t count = std::min({size, run.size(), most_compared});
        for (std::size_t i = 0; i <= std::min(reach, run.begin); ++i) {
            if (source_->folded_at({run.begin - i, run.begin - i + count}) ==
                value_.folded_at({0, count})) {
                run.begin -= i;
                break;
            }
        }
        for (std::size_t i = 0; i <= std::min(reach, source_->units.size() - run.end); ++i) {
            if (source_->folded_at({run.end + i - count, run.end + i}) ==
                value_.folded_at({size - count, size})) {
                run.end += i;
                break;
            }
        }
    }

    bool lacks(std::size_t value_unit) const {
        return std::ranges::binary_search(differs_.of_value, value_unit);
    }

    /// The passage, and the words of its clause for which the value's unmatched ends may stand.
    text_range surroundings(std::size_t reach) const {
        const auto goes_on = [&](std::size_t unit) {
            return source_->is_joined(unit) ||
                   (unit > 0 && unit < source_->units.size() &&
                    text::is_one_of(source_->gap_before(unit), {"'", "\u2019", "-"}));
        };
        text_range run = *best_;
        for (std::size_t i = 0; lacks(0) && i < reach && goes_on(run.begin); ++i) {
            --run.begin;
        }
        for (std::size_t i = 0; lacks(value_.units.size() - 1) && i < reach && goes_on(run.end);
             ++i) {
            ++run.end;
        }
        return run;
    }

    bool replaces_a_word() const {
        std::vector<std::size_t> others = differs_.of_source;
        const text_range around = surroundings(1);
        others.insert(others.end(), best_->begin - around.begin, around.begin);
        others.insert(others.end(), around.end - best_->end, best_->end);
        // Without the word at its end, the passage would be a part of a phrase.
        const bool may_replace = score_ >= least_score_if_replaced && around == *best_;
        return std::ranges::any_of(differs_.of_value, [&](std::size_t own) {
            const std::string_view word = value_.folded_at(own);
            const bool is_filler = text::is_one_of(word, {"the", "a", "an", "and", "of"});
            return std::ranges::any_of(others, [&](std::size_t other) {
                return (!is_filler && !may_replace) ||
                       may_be_opposites(word, source_->folded_at(other));
            });
        });
    }

    bool keeps_meaning() const {
        const text_range all{0, value_.units.size()};
        text_range clause = surroundings(4);
        if (clause.begin == best_->begin && source_->is_joined(clause.begin)) {
            --clause.begin;
        }
        const std::size_t negations = count_negations(value_, all);
        return figures_in(value_, all) == figures_in(*source_, *best_) &&
               negations == count_negations(*source_, *best_) &&
               negations == count_negations(*source_, clause) && !replaces_a_word();
    }

    const split_text* source_;
    split_text value_;
    std::optional<text_range> best_;
    double score_ = least_score;
    bool is_ambiguous_ = false;
    resemblance::difference differs_;
};

} // namespace

std::vector<text_range> find_verbatim(const split_text& source, std::string_view value,
                                      std::size_t most) {
    const auto cuts_a_unit = [&](std::size_t at) {
        const auto next = std::ranges::partition_point(
            source.units, [&](const text_unit& unit) { return unit.bytes.end <= at; });
        return next != source.units.end() && next->bytes.begin < at;
    };
    std::vector<text_range> places;
    if (!text::trim(value).empty()) {
        for_each_place(source.text, value, [&](text_range place) {
            if (!cuts_a_unit(place.begin) && !cuts_a_unit(place.end)) {
                places.push_back(place);
            }
            return places.size() < most;
        });
    }
    return places;
}

std::vector<text_range> find_passage(const split_text& source, std::string_view value,
                                     std::size_t most) {
    auto places = find_verbatim(source, value, most);
    const auto passage = places.empty() ? snapper(source, value).passage() : std::nullopt;
    return passage ? find_verbatim(source, *passage, most) : places;
}

} // namespace reprise::detail
