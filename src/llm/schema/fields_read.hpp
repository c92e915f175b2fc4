// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/json/json_view.hpp"

#include <vector>

namespace reprise::detail {

/// What will be read from one part of an answer: `model_request::fields_read`, seen from there.
class fields_read {
public:
    explicit fields_read(std::span<const std::string> paths = {});

    fields_read of_field(std::string_view name) const;
    fields_read of_items() const;

    /// Whether a field may be read that is not among the `declared` properties.
    bool reads_other_than(text::json_view declared) const;

    bool names_any() const noexcept { return !paths_.empty(); }
    bool may_read_any() const noexcept { return any_; }
    void allow_any() noexcept { any_ = true; }

private:
    std::vector<std::string> paths_;
    bool any_ = false;
};

} // namespace reprise::detail
