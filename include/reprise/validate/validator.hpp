// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/outcome.hpp>
#include <reprise/validate/extract_json.hpp>
#include <reprise/validate/json_schema.hpp>
#include <reprise/validate/pattern.hpp>
#include <reprise/validate/quotes.hpp>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace reprise {
namespace detail {
struct access;
struct validator_rules;
} // namespace detail

/// A named rule on the text of an output.
class anchor {
public:
    /// Text must match `expression`, and `message` tells the model so. Throws
    /// `std::invalid_argument` for a bad pattern.
    static anchor must_match(std::string name, std::string expression, std::string message = {});

    /// The same for text that must not match.
    static anchor must_not_match(std::string name, std::string expression,
                                 std::string message = {});

    /// What is wrong with `text`, if anything.
    std::optional<std::string> breach(std::string_view text) const;

private:
    anchor(std::string name, pattern rule, bool wanted, std::string message);

    std::string name_;
    pattern rule_;
    bool wanted_;
    std::string message_;
};

/// For each top-level field of an answer, the probability of the least likely token of its value.
/// An answer that is no JSON object has the one entry `output`.
using field_probabilities = std::map<std::string, double>;

/// What the rules need to know of an output, beside its text. It owns nothing.
struct output_context {
    std::string_view source{};                          ///< For `validator::quotes`.
    const field_probabilities* probabilities = nullptr; ///< For `validator::min_probability`.
    std::string_view question{};                        ///< As in `extract_json`.
};

/// An output that has passed, and the evidence for it.
struct valid_output {
    json::value value;                   ///< With its quotes snapped.
    std::vector<quote> quotes{};         ///< In the order of the rule's fields.
    field_probabilities probabilities{}; ///< Empty unless the context has any.
};

/// Turns an output into a checked value, or into the words that tell its author what to fix.
///
/// An immutable value, cheap to copy and thread-safe: each setter returns a changed copy.
/// With no rule it takes any JSON.
class [[nodiscard]] validator {
public:
    /// Returns what is wrong with the value, or nothing. If each line of that starts with a field's
    /// path, as in `$.title: too long`, a model is asked again for those fields alone.
    using check_function = std::function<std::optional<std::string>(const json::value&)>;

    /// Takes any JSON.
    validator();

    /// Takes the text as it is, as a JSON string, until a rule is added that needs JSON.
    static validator plain_text();

    /// The value must fit this schema, and its formats unless `schema_options::assert_format` is
    /// false. If it is a list of labels, a label needs no quotes.
    validator schema(json_schema schema_rules) const;

    /// The value must be an object with these fields. `a.b` names a field of a field.
    validator required_fields(std::vector<std::string> names) const;

    /// The field `confidence` or `_confidence` must be a number from `floor` to 1.
    validator confidence_floor(double floor) const;

    /// The whole text must keep these rules.
    validator anchors(std::vector<anchor> text_rules) const;

    /// These values must be passages of the source: `output_context::source`, or in a call
    /// `model_request::source`. A value that is nearly one is changed to it. Throws
    /// `std::invalid_argument` for a malformed field, and for one that the schema lacks.
    validator quotes(quote_rule rule) const;

    /// No field's probability may be below `floor`; 0 only records them. An answer that is valid
    /// but too unlikely fails permanently, so only a fallback model is asked after it.
    validator min_probability(double floor) const;

    /// Adds a rule of the caller's. If it throws, that is a failure of validation too.
    validator check(check_function rule) const;

    /// A model by default, whose answer also fails if it only repeats the schema.
    validator author(text_author of_the_text) const;

    /// Extracts the JSON as `extract_json` does, and applies every rule. A failure joins all their
    /// messages with `; `, has the kind of the first, and keeps `text` as its output.
    outcome<valid_output> judge(std::string_view text, const output_context& context) const;

    /// The same for the value alone. `question` is the source too.
    outcome<json::value> parse(std::string_view text, std::string_view question = {}) const;

    /// Whether `parse` reads the text as JSON.
    bool wants_json() const noexcept;

    /// The schema, or null.
    const json_schema* schema() const noexcept;

    /// The fields that rules other than the schema read, as `a.b`; `*` if a check may read any.
    std::vector<std::string> fields_read() const;

private:
    friend struct detail::access;

    template <class Change>
    validator with(Change change) const;

    std::shared_ptr<const detail::validator_rules> rules_;
};

} // namespace reprise
