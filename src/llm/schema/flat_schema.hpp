// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/json/json_view.hpp"

#include <functional>
#include <vector>

namespace reprise::detail {

/// Thrown where a schema cannot be fitted without ruling out a wanted answer.
struct schema_unfit {};

/// One subschema with its `allOf` and its local `$ref`s merged into it. Where two of them give one
/// rule the first is kept, so it allows all that they allow together.
class flat_schema {
public:
    /// A `$ref` for which `is_open` holds is not followed. Throws `schema_unfit`.
    flat_schema(const json::value& root, const json::value& schema,
                const std::function<bool(std::string_view)>& is_open);

    json::value keywords = json::object();
    std::vector<std::string> followed; ///< The `$ref`s.
    std::string recursion;             ///< The one that was not followed; it then stands alone.
    bool lost_rules = false;

    text::json_view operator[](std::string_view keyword) const {
        return text::json_view(keywords)[keyword];
    }

private:
    void add(const json::value& schema, int depth);
    void add_keyword(std::string_view keyword, const json::value& value);

    const json::value* root_;
    const std::function<bool(std::string_view)>* is_open_;
    bool has_rules_ = false;
};

/// Whether `rule`, which applies beside `declared` properties, may call for any other field, at any
/// depth.
bool names_other_fields(text::json_view rule, text::json_view declared);

} // namespace reprise::detail
