// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "config/build_context.hpp"
#include "config/input/item_filter.hpp"
#include "config/input/item_order.hpp"
#include "table/row_file.hpp"

#include <map>

namespace reprise::config {

/// What is done to the items between their reading and `max_items`: the filter, the order, and the
/// checks of what the steps need.
class item_choice {
public:
    item_choice(const node& map, const build_context& build);

    /// For `input_options::fields`.
    std::vector<std::string> fields_read() const;

    /// `place` follows `items`. Throws `usage_error` where the wrong items would be chosen.
    void read(const item_source& items, const detail::row_place& place,
              const std::function<bool(json::value)>& add) const;

private:
    void admit(const item_source& items, const detail::row_place& place,
               const std::function<bool(json::value)>& add) const;
    bool admits(const json::value& item, const detail::row_place& place) const;
    void object_to_unseen(const std::string& field, const std::set<std::string>& seen,
                          bool are_columns) const;
    void warn(std::string_view place, std::string_view warning) const;

    item_needs needs_;
    std::function<void(std::string_view)> on_note_;
    item_filter filter_;
    std::string filter_place_;
    std::vector<sort_key> keys_;
    std::map<std::string, std::string> fields_; // Each with its place.
};

} // namespace reprise::config
