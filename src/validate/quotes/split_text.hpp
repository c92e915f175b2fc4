// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace reprise::detail {

/// From `begin` up to `end`, in bytes or in units.
struct text_range {
    std::size_t begin = 0;
    std::size_t end = 0;

    std::size_t size() const noexcept { return end - begin; }
    bool holds(text_range other) const noexcept { return begin <= other.begin && other.end <= end; }
    bool overlaps(text_range other) const noexcept {
        return begin < other.end && other.begin < end;
    }
    bool operator==(const text_range&) const = default;
};

/// The smallest part of a text that a passage can hold. Spaces and punctuation lie between units.
struct text_unit {
    enum class kind : std::uint8_t {
        word,
        glyph,  ///< One character of a script that has no spaces.
        figure, ///< A number with its sign and separators, or a symbol such as `$` or `<`.
    };

    kind is = kind::word;
    text_range bytes{};
    text_range folded{}; ///< In `split_text::folded`.
};

/// A text and its units. The text must outlive it.
struct split_text {
    explicit split_text(std::string_view its_text);

    std::string_view text;
    std::vector<text_unit> units;

    /// All the units with nothing between them, in lower case and without accents.
    std::string folded;

    std::string_view at(text_range bytes) const { return text.substr(bytes.begin, bytes.size()); }
    std::string_view folded_at(std::size_t unit) const { return folded_at({unit, unit + 1}); }
    std::string_view folded_at(text_range run) const;

    /// What stands before a unit. For `units.size()`, what ends the text.
    std::string_view gap_before(std::size_t unit) const;

    /// Whether only spaces part a unit from the one before it.
    bool is_joined(std::size_t unit) const;

    /// The bytes of a run of units, with the brackets that it opens or closes.
    text_range bytes_of(text_range run) const;

    /// The units that lie wholly within these bytes.
    text_range units_in(text_range bytes) const;
};

} // namespace reprise::detail
