// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/validator.hpp>

#include "text/access.hpp"

namespace reprise::detail {

struct validator_rules {
    bool wants_json = true;
    text_author author = text_author::model;
    std::optional<json_schema> schema;
    std::vector<std::string> labels; ///< Of the schema.
    std::vector<std::string> required_fields;
    std::optional<double> confidence_floor;
    std::optional<double> min_probability;
    std::optional<quote_rule> quotes;
    std::vector<std::string> undeclared_quotes; ///< Fields that no schema says may be absent.
    std::vector<anchor> anchors;
    std::vector<validator::check_function> checks;
};

} // namespace reprise::detail
