// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/records.hpp>

namespace reprise::detail {

inline constexpr std::string_view probability_column = "_probability";
inline constexpr std::string_view amended_column = "_amended";

/// A column of a job's table that holds a part of an item or of an output.
struct result_column {
    std::string name;
    std::optional<std::string> step;  ///< Unset for the item.
    std::optional<std::string> field; ///< Unset for a value that is no object.

    /// Its part of the item, or of the step's output. Null if there is none.
    const json::value* part_of(const json::value& whole) const;
};

/// The columns that a job's results need, in the order in which they first appear.
class result_columns {
public:
    explicit result_columns(const std::vector<std::string>& steps);

    void take_in(const item_result& result);

    /// Adds a field that a step's output may have. An empty name stands for the whole.
    void add_field(std::string_view step, std::string_view field);

    std::vector<result_column> columns() const;

    /// The names of the columns that follow those, and say how each item has ended.
    std::vector<std::string> ending_names() const;

    /// The item, or a step's output, as the table shows it.
    const json::value& shown(const item_result& result, const result_column& column) const;

private:
    /// The fields of the items, or of one step's outputs.
    struct group {
        std::string name;
        json::object fields{};
        bool has_whole = false; ///< Some value is no object.

        void take_in(const json::value& value);
    };

    group* group_of(std::string_view step);

    std::string last_step_;
    group items_{"item"};
    std::vector<group> earlier_;
    group outputs_{"output"};
    bool has_probabilities_ = false;
    bool has_amended_ = false;
    json::value nothing_;
};

} // namespace reprise::detail
