// SPDX-License-Identifier: BSL-1.0

#include "validate/quotes/resemblance.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"
#include "validate/quotes/meaning.hpp"

#include <unordered_map>
#include <unordered_set>

namespace reprise::detail {
namespace {

constexpr double weight_if_misspelt = 0.8;
constexpr double weight_if_abbreviated = 0.7; // Too little for a value of one word.

/// One letter is added, changed, or swapped with the next.
bool is_one_typo_apart(std::string_view a, std::string_view b) {
    constexpr std::size_t shortest_word = 5;
    if (std::max(text::count_characters(a), text::count_characters(b)) < shortest_word) {
        return false;
    }
    auto same = static_cast<std::size_t>(std::ranges::mismatch(a, b).in1 - a.begin());
    while (same > 0 && same < a.size() && text::character_length(a.substr(same)) == 0) {
        --same;
    }
    a.remove_prefix(same);
    b.remove_prefix(same);
    const auto rest = [](std::string_view word) {
        return word.substr(text::character_length(word));
    };
    const auto first = [](std::string_view word) {
        return word.substr(0, text::character_length(word));
    };
    return rest(a) == rest(b) || rest(a) == b || a == rest(b) ||
           (first(a) == first(rest(b)) && first(b) == first(rest(a)) &&
            rest(rest(a)) == rest(rest(b)));
}

bool may_be_abbreviation(const split_text& text, std::size_t unit) {
    const auto written = text.at(text.units[unit].bytes);
    const bool is_initial = text::count_characters(written) == 1 && written != text.folded_at(unit);
    return is_initial || text.gap_before(unit + 1).starts_with('.');
}

} // namespace

resemblance::resemblance(const split_text& source, const split_text& value)
    : source_(&source), value_(&value), wanted_(value.units.size()), seen_(value.units.size()) {
    std::unordered_map<std::string_view, match> known;
    std::unordered_set<std::string_view> pairs;
    for (std::size_t i = 0; i < value.units.size(); ++i) {
        words_.push_back(known.try_emplace(value.folded_at(i), match{i, 1}).first->second.word);
        ++wanted_[words_.back()];
        pairs.insert(value.folded_at({i > 0 ? i - 1 : 0, i + 1}));
    }
    is_in_source_.resize(value.units.size());
    for (std::size_t i = 0; i < source.units.size(); ++i) {
        if (const auto found = known.find(source.folded_at(i)); found != known.end()) {
            is_in_source_[found->second.word] = true;
        }
    }
    std::unordered_map<std::string_view, match> known_if_abbreviated = known;
    const std::size_t size = source.units.size();
    matches_.reserve(size);
    for (std::size_t i = 0; i < size; ++i) {
        auto& cache = may_be_abbreviation(source, i) ? known_if_abbreviated : known;
        const auto [entry, is_new] = cache.try_emplace(source.folded_at(i));
        if (is_new) {
            entry->second = nearest_word(i);
        }
        // An alphabet has so few glyphs that any text would hold those of the value.
        const bool is_chance = entry->second.weight > 0 &&
                               source.units[i].is == text_unit::kind::glyph &&
                               (i == 0 || !pairs.contains(source.folded_at({i - 1, i + 1}))) &&
                               (i + 1 >= size || !pairs.contains(source.folded_at({i, i + 2})));
        matches_.push_back(is_chance ? match() : entry->second);
    }
}

resemblance::match resemblance::nearest_word(std::size_t source_unit) const {
    const std::string_view word = source_->folded_at(source_unit);
    match nearest;
    if (source_->units[source_unit].is != text_unit::kind::word) {
        return nearest;
    }
    for (std::size_t i = 0; i < words_.size(); ++i) {
        const std::string_view own = value_->folded_at(i);
        if (own[0] != word[0] || value_->units[i].is != text_unit::kind::word ||
            may_be_opposites(own, word)) {
            continue;
        }
        if (is_one_typo_apart(own, word)) {
            return {words_[i], weight_if_misspelt};
        }
        if (nearest.weight == 0 && !is_in_source_[words_[i]] &&
            ((word.starts_with(own) && may_be_abbreviation(*value_, i)) ||
             (own.starts_with(word) && may_be_abbreviation(*source_, source_unit)))) {
            nearest = {words_[i], weight_if_abbreviated};
        }
    }
    return nearest;
}

std::vector<std::size_t> resemblance::shared_counts(std::size_t width) {
    std::vector<std::size_t> counts(matches_.size());
    std::size_t count = 0;
    for (std::size_t i = matches_.size(); i-- > 0;) {
        if (is_shared(i) && ++seen_[matches_[i].word] <= wanted_[matches_[i].word]) {
            ++count;
        }
        if (const std::size_t gone = i + width;
            gone < matches_.size() && is_shared(gone) &&
            seen_[matches_[gone].word]-- <= wanted_[matches_[gone].word]) {
            --count;
        }
        counts[i] = count;
    }
    std::ranges::fill(seen_, 0);
    return counts;
}

void resemblance::score_runs(text_range longest,
                             const std::function<void(text_range, double)>& visit) {
    double shared = 0;
    for (std::size_t i = longest.begin; i < longest.end; ++i) {
        if (is_shared(i) && ++seen_[matches_[i].word] <= wanted_[matches_[i].word]) {
            shared += matches_[i].weight;
        }
        const text_range run{longest.begin, i + 1};
        visit(run, 2 * shared / static_cast<double>(words_.size() + run.size()));
    }
    std::ranges::fill(seen_, 0);
}

resemblance::difference resemblance::difference_to(text_range run) const {
    difference found;
    std::vector<std::size_t> held(wanted_.size());
    for (std::size_t i = run.begin; i < run.end; ++i) {
        if (!is_shared(i) || ++held[matches_[i].word] > wanted_[matches_[i].word]) {
            found.of_source.push_back(i);
        }
    }
    for (std::size_t i = 0; i < words_.size(); ++i) {
        if (held[words_[i]] == 0) {
            found.of_value.push_back(i);
        } else {
            --held[words_[i]];
        }
    }
    return found;
}

} // namespace reprise::detail
