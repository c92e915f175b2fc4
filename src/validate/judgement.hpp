// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "validate/validator_rules.hpp"

namespace reprise::detail {

/// What a validator's rules find in one output. A check that the validator cannot hold, such as a
/// command, adds its own findings before the verdict.
class judgement {
public:
    /// The arguments must outlive it.
    judgement(const validator& rules, std::string_view text, const output_context& context);

    /// With its quotes snapped. Null if the text holds none.
    const json::value* value() const { return read_ ? &*read_ : nullptr; }

    bool has_findings() const noexcept { return !read_ || !findings_.empty(); }

    /// Adds what a check has said. If each line starts with a field's path, those are to blame.
    void add_complaint(std::string_view said, failure_kind kind = failure_kind::validation);

    outcome<valid_output> verdict() &&;

private:
    /// A quote or a check is by itself a reason to ask for its field alone.
    enum class blames : std::uint8_t { whole, quote, check };

    struct finding {
        failure_kind kind;
        std::string message;
        std::vector<violation> places{};
        blames blame = blames::whole;
    };

    void apply_quotes(const output_context& context);
    void apply_schema();
    void require_fields(const std::vector<std::string>& names);
    void apply_checks();
    std::optional<std::string> field_at(std::string_view path) const;
    std::vector<field_report> reports() const;
    std::optional<failure> unlikely(const std::vector<field_report>& fields) const;
    failure joined_findings();

    const validator_rules* rules_;
    std::string_view text_;
    outcome<json::value> read_;
    json::value written_; // The value before its quotes were snapped, if it has any.
    std::vector<quote> quotes_;
    field_probabilities probabilities_;
    std::vector<finding> findings_;
};

} // namespace reprise::detail
