// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "validate/quotes/split_text.hpp"

#include <functional>
#include <span>

namespace reprise::detail {

/// How well the runs of a source resemble one value: the F1 of their units, in any order. A word
/// counts for less if it is misspelt or abbreviated.
class resemblance {
public:
    /// Both must outlive it.
    resemblance(const split_text& source, const split_text& value);

    bool is_shared(std::size_t source_unit) const { return matches_[source_unit].weight > 0; }

    /// For each unit of the source, how many of the value's units are among the `width` that begin
    /// there.
    std::vector<std::size_t> shared_counts(std::size_t width);

    /// Gives the score, from 0 to 1, of each run that begins with `longest` and lies within it.
    void score_runs(text_range longest, const std::function<void(text_range, double)>& visit);

    /// The units of the value that a run lacks, and those of the run that the value lacks.
    struct difference {
        std::vector<std::size_t> of_value;
        std::vector<std::size_t> of_source;
    };
    difference difference_to(text_range run) const;

private:
    /// The value's word that a unit of the source stands for.
    struct match {
        std::size_t word = 0;
        double weight = 0;
    };

    match nearest_word(std::size_t source_unit) const;

    const split_text* source_;
    const split_text* value_;
    std::vector<std::size_t> words_;  // For each unit of the value, the first that equals it.
    std::vector<std::size_t> wanted_; // How often the value has each word.
    std::vector<std::size_t> seen_;   // All zero between calls.
    std::vector<bool> is_in_source_;  // For each word. Then no initial stands for it.
    std::vector<match> matches_;
};

} // namespace reprise::detail
