// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include "text/ascii.hpp"

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace reprise::text {

/// Reads JSON whose shape is not promised: what is absent or of another type reads as empty.
/// The viewed value must outlive the view.
class json_view {
public:
    json_view() = default;
    json_view(const json::value& value) : value_(&value) {}

    json_view operator[](std::string_view key) const {
        const auto* found = is_object() ? value_->get_object().if_contains(key) : nullptr;
        return found != nullptr ? json_view(*found) : json_view();
    }

    json_view first() const { return elements().empty() ? json_view() : json_view(elements()[0]); }

    /// Whether there is a value other than null.
    explicit operator bool() const { return value_ != nullptr && !value_->is_null(); }

    const json::value* get() const { return value_; }
    /// On the heap, wherever the viewed value lies.
    json::value copy() const {
        return value_ != nullptr ? json::value(*value_, json::storage_ptr()) : json::value();
    }
    bool is_object() const { return value_ != nullptr && value_->is_object(); }
    bool is_array() const { return value_ != nullptr && value_->is_array(); }
    bool is_true() const { return value_ != nullptr && value_->is_bool() && value_->get_bool(); }

    bool is_string() const {
        return value_ != nullptr && value_->is_string() && !big_integer_digits(*value_);
    }

    std::string_view string() const {
        return is_string() ? std::string_view(value_->get_string()) : std::string_view();
    }

    std::optional<double> number() const {
        if (value_ == nullptr) {
            return std::nullopt;
        }
        if (const auto digits = big_integer_digits(*value_)) {
            return parse_number(*digits);
        }
        return value_->is_number() ? std::optional(value_->to_number<double>()) : std::nullopt;
    }

    std::int64_t integer() const {
        return value_ != nullptr && value_->is_int64() ? value_->get_int64() : 0;
    }

    std::span<const json::value> elements() const {
        if (!is_array()) {
            return {};
        }
        return {value_->get_array().data(), value_->get_array().size()};
    }

    std::span<const json::key_value_pair> members() const {
        if (!is_object()) {
            return {};
        }
        return {value_->get_object().begin(), value_->get_object().size()};
    }

private:
    const json::value* value_ = nullptr;
};

} // namespace reprise::text
