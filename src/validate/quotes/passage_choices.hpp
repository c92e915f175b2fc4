// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "validate/quotes/quoted_values.hpp"

#include <span>

namespace reprise::detail {

/// What a model may write for the quoted fields that it is asked for again.
struct passage_choices {
    /// A unit of the source that a passage may hold. Each run of spaces is one space.
    struct piece {
        std::string text;
        std::string gap;      ///< Up to the next piece.
        std::string ending;   ///< Marks that a passage which ends here may end with.
        bool is_last = false; ///< No passage goes on from here.
    };

    /// For one field of the rule.
    struct field {
        std::string keys;                     ///< As `keys_of_quoted` gives them.
        std::vector<std::string> likeliest{}; ///< The best first.
        bool is_complete = false;             ///< They are all the passages there are.

        /// How many of its values were there. Zero unless one of them was no passage: only then is
        /// the right one likely to resemble it.
        std::size_t misquoted_among = 0;
    };

    std::vector<piece> pieces; ///< Empty if they are too many for a grammar.
    std::vector<field> fields;

    /// The pieces of a passage that has failed, and is sure to fail again. May be empty.
    text_range rejected;
};

/// `answer` is the one whose top-level fields `asked` have failed.
passage_choices choose_passages(const quote_rule& rule, std::string_view source, json::value answer,
                                std::span<const std::string> asked);

} // namespace reprise::detail
