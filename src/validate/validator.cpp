// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/validator.hpp>

#include "text/json/json_view.hpp"
#include "text/require.hpp"
#include "validate/bare_label.hpp"
#include "validate/judgement.hpp"
#include "validate/quotes/quoted_values.hpp"

namespace reprise {

using detail::validator_rules;

validator::validator() : rules_(std::make_shared<validator_rules>()) {}

template <class Change>
validator validator::with(Change change) const {
    auto changed = std::make_shared<validator_rules>(*rules_);
    change(*changed);
    changed->wants_json = changed->wants_json || changed->schema || changed->confidence_floor ||
                          !changed->required_fields.empty() ||
                          (changed->quotes && !changed->quotes->fields.empty());
    if (changed->quotes) {
        changed->undeclared_quotes = detail::undeclared_fields(
            *changed->quotes, changed->schema ? changed->schema->document() : json::value());
    }
    validator copy = *this;
    copy.rules_ = std::move(changed);
    return copy;
}

validator validator::plain_text() {
    return validator().with([](validator_rules& r) { r.wants_json = false; });
}

validator validator::schema(json_schema schema_rules) const {
    return with([&](validator_rules& r) {
        r.labels = detail::labels_of(schema_rules.document());
        r.schema = std::move(schema_rules);
    });
}

validator validator::required_fields(std::vector<std::string> names) const {
    return with([&](validator_rules& r) { r.required_fields = std::move(names); });
}

validator validator::confidence_floor(double floor) const {
    detail::require(floor >= 0 && floor <= 1, "confidence_floor must be from 0 to 1");
    return with([&](validator_rules& r) { r.confidence_floor = floor; });
}

validator validator::anchors(std::vector<anchor> text_rules) const {
    return with([&](validator_rules& r) { r.anchors = std::move(text_rules); });
}

validator validator::quotes(quote_rule rule) const {
    return with([&](validator_rules& r) { r.quotes = std::move(rule); });
}

validator validator::min_probability(double floor) const {
    detail::require(floor >= 0 && floor <= 1, "min_probability must be from 0 to 1");
    return with([&](validator_rules& r) { r.min_probability = floor; });
}

validator validator::check(check_function rule) const {
    detail::require(rule != nullptr, "a check may not be empty");
    return with([&](validator_rules& r) { r.checks.push_back(std::move(rule)); });
}

validator validator::author(text_author of_the_text) const {
    return with([&](validator_rules& r) { r.author = of_the_text; });
}

std::vector<std::string> validator::fields_read() const {
    std::vector<std::string> fields = rules_->required_fields;
    if (rules_->confidence_floor) {
        const bool underscored =
            rules_->schema &&
            text::json_view(rules_->schema->document())["properties"]["_confidence"];
        fields.emplace_back(underscored ? "_confidence" : "confidence");
    }
    for (const std::string& field : rules_->undeclared_quotes) {
        fields.push_back(text::replace_all(field, "[*]", ".0"));
    }
    if (!rules_->checks.empty()) {
        fields.emplace_back("*");
    }
    return fields;
}

bool validator::wants_json() const noexcept {
    return rules_->wants_json;
}

const json_schema* validator::schema() const noexcept {
    return rules_->schema ? &*rules_->schema : nullptr;
}

outcome<valid_output> validator::judge(std::string_view text, const output_context& context) const {
    return detail::judgement(*this, text, context).verdict();
}

outcome<json::value> validator::parse(std::string_view text, std::string_view question) const {
    auto judged = judge(text, {question, nullptr, question});
    if (!judged) {
        return std::move(judged).error();
    }
    return std::move(judged->value);
}

} // namespace reprise
