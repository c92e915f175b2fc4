// SPDX-License-Identifier: BSL-1.0

#include "text/suggestion.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <numeric>
#include <tuple>
#include <utility>

namespace reprise::text {

std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char c : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t i = 1; i < row.size(); ++i) {
            const std::size_t replaced = diagonal + (lower(c) == lower(b[i - 1]) ? 0 : 1);
            diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
        }
    }
    return row.back();
}

std::string_view near_word(std::string_view given, const std::vector<std::string_view>& valid) {
    if (valid.empty()) {
        return {};
    }
    given = given.substr(0, 100);
    const auto nearest = std::ranges::min(
        valid, {}, [&](std::string_view word) { return edit_distance(given, word); });
    return edit_distance(given, nearest) <= std::max<std::size_t>(2, given.size() / 3) ? nearest
                                                                                       : "";
}

std::string_view misspelt_word(std::string_view given, const std::vector<std::string_view>& valid) {
    const auto nearest = near_word(given, valid);
    // `line1` and `line2`, and short words such as `min` and `max`, are near by design.
    const bool is_doubtful = nearest.empty() || given.size() < 4 || is_digit(given.back());
    if (is_doubtful) {
        return {};
    }
    const bool is_shuffled = std::ranges::is_permutation(given, nearest);
    return is_shuffled || edit_distance(given, nearest) <= (given.size() < 6 ? 0U : 1U) ? nearest
                                                                                        : "";
}

std::string suggestion(std::string_view given, const std::vector<std::string_view>& valid) {
    if (const auto nearest = near_word(given, valid); !nearest.empty()) {
        return concat("; did you mean '", nearest, "'?");
    }
    return valid.empty() ? "" : "; the choices are: " + clip(join(valid, ", "), 600);
}

std::string suggestion_of_nearest(std::string_view given, std::vector<std::string_view> valid) {
    constexpr std::size_t few = 3;
    if (valid.size() <= 2 * few || !near_word(given, valid).empty()) {
        return suggestion(given, valid);
    }
    given = given.substr(0, 100);
    // `attempts` is nearer to `max_attempts` than any short word is.
    std::ranges::sort(valid, {}, [&](std::string_view word) {
        return std::tuple(!contains(word, given) && !contains(given, word),
                          100 * edit_distance(given, word) / std::max(given.size(), word.size()),
                          word);
    });
    valid.resize(few);
    return "; the nearest are: " + join(valid, ", ");
}

} // namespace reprise::text
