// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <vector>

namespace reprise {

/// Says that some values of an answer are passages of a source text.
class quote_rule {
public:
    /// Sets `fields` and `distinct`.
    explicit quote_rule(std::vector<std::string> its_fields, bool is_distinct = false);

    /// Such as `title` or `items[*].name`. A list or an object stands for each text and number in
    /// it. With no fields, the whole output is quoted.
    std::vector<std::string> fields;

    bool distinct = false; ///< Whether the passages may not overlap.
};

/// Where a value of an answer stands in the source.
struct quote {
    std::string field;      ///< Such as `items[2].name`; `output` for the whole.
    std::string text;       ///< The passage.
    std::size_t start = 0;  ///< In Unicode characters, from 0.
    std::size_t end = 0;    ///< The first character after it.
    std::size_t offset = 0; ///< `start` in bytes.
    bool snapped = false;   ///< The answer had nearly this text, and was changed to it.
};

} // namespace reprise
