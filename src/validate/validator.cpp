// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/validator.hpp>

#include "text/json/json_view.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"
#include "validate/bare_label.hpp"
#include "validate/json_values.hpp"
#include "validate/schema/schema_echo.hpp"
#include "validate/schema/schema_graph.hpp"

namespace reprise {
namespace {

/// Gathers the messages of all rules into one failure.
struct findings {
    std::optional<failure> all;

    void add(failure_kind kind, const std::optional<std::string>& message) {
        if (message && all) {
            all->message += "; " + *message;
        } else if (message) {
            all.emplace(kind, *message);
        }
    }

    /// Call it after `add`.
    void note(violation broken) {
        if (all) {
            all->add_violation(std::move(broken));
        }
    }
};

std::string quoted_list(const std::vector<std::string>& names) {
    return names.empty() ? "[]"
                         : text::concat("['", text::clip(text::join(names, "', '"), 1500), "']");
}

bool has_field(const json::value& value, std::string_view name) {
    text::json_view inner(value);
    if (inner[name].get() != nullptr) {
        return true;
    }
    for (const auto part : text::split(name, '.')) {
        inner = inner[part];
    }
    return inner.get() != nullptr;
}

void note_missing_fields(const json::value& value, const std::vector<std::string>& required,
                         findings& found) {
    std::vector<std::string> missing;
    std::ranges::copy_if(required, std::back_inserter(missing),
                         [&](const auto& name) { return !has_field(value, name); });
    if (missing.empty()) {
        return;
    }
    std::vector<std::string> present;
    for (const auto& member : text::json_view(value).members()) {
        present.emplace_back(member.key());
    }
    found.add(failure_kind::validation,
              text::concat("Missing required fields: ", quoted_list(missing),
                           ". Present fields: ", quoted_list(present), ".",
                           value.is_object() ? ""
                                             : text::concat(" Expected an object, found ",
                                                            detail::describe_value(value), ".")));
    for (const auto& name : missing) {
        found.note({"$." + name, "expected this field, which is missing"});
    }
}

std::optional<std::string> low_confidence(text::json_view value, double floor) {
    const auto given =
        value["confidence"].get() != nullptr ? value["confidence"] : value["_confidence"];
    const std::string least = text::format_number(floor);
    if (const auto score = given.number()) {
        if (*score > 1) {
            return text::concat("Confidence must be a number from 0 to 1, found ",
                                text::format_number(*score));
        }
        if (*score >= floor) {
            return std::nullopt;
        }
        return text::concat("Confidence ", text::format_number(*score), " is below floor ", least);
    }
    return text::concat("Confidence must be a number of at least ", least,
                        " in the field 'confidence', ",
                        given.get() != nullptr ? "found " + detail::describe_value(*given.get())
                                               : "which is missing");
}

} // namespace

struct validator::rules {
    bool wants_json = true;
    text_author author = text_author::model;
    std::optional<json_schema> schema;
    std::vector<std::string> labels; // Of the schema.
    std::vector<std::string> required_fields;
    std::optional<double> confidence_floor;
    std::vector<anchor> anchors;
    std::vector<check_function> checks;

    outcome<json::value> read(std::string_view text, std::string_view question) const {
        if (!wants_json) {
            return json::value(text);
        }
        auto value = extract_json(text, author, question);
        if (!labels.empty() && (!value || !schema->violations(*value).empty())) {
            if (const auto label = detail::bare_label(text, labels)) {
                return json::value(*label);
            }
        }
        return value;
    }

    void judge(const json::value& value, findings& found) const {
        if (schema && author == text_author::model) {
            // What else is wrong with an echo would only lead the model astray.
            if (const auto echo = detail::schema_echo(schema->document(), value)) {
                found.add(failure_kind::validation, echo);
                return;
            }
        }
        for (auto& broken :
             schema ? detail::violations_of_answer(*schema, value) : std::vector<violation>()) {
            found.add(failure_kind::validation, text::concat(broken.path, ": ", broken.message));
            found.note(std::move(broken));
        }
        note_missing_fields(value, required_fields, found);
        if (confidence_floor) {
            found.add(failure_kind::confidence, low_confidence(value, *confidence_floor));
        }
        for (const auto& check : checks) {
            try {
                found.add(failure_kind::validation, check(value));
            } catch (const failure_error& error) {
                found.add(error.error().kind, error.error().message);
            } catch (const std::exception&) {
                // After another finding, the check most likely tripped over the same flaw.
                if (!found.all) {
                    found.add(failure_kind::validation,
                              to_failure(std::current_exception()).message);
                }
            }
        }
    }
};

validator::validator() : rules_(std::make_shared<rules>()) {}

template <class Change>
validator validator::with(Change change) const {
    auto changed = std::make_shared<rules>(*rules_);
    change(*changed);
    changed->wants_json = changed->wants_json || changed->schema || changed->confidence_floor ||
                          !changed->required_fields.empty();
    validator copy = *this;
    copy.rules_ = std::move(changed);
    return copy;
}

validator validator::plain_text() {
    return validator().with([](rules& r) { r.wants_json = false; });
}

validator validator::schema(json_schema schema_rules) const {
    return with([&](rules& r) {
        r.labels = detail::labels_of(schema_rules.document());
        r.schema = std::move(schema_rules);
    });
}

validator validator::required_fields(std::vector<std::string> names) const {
    return with([&](rules& r) { r.required_fields = std::move(names); });
}

validator validator::confidence_floor(double floor) const {
    detail::require(floor >= 0 && floor <= 1, "confidence_floor must be from 0 to 1");
    return with([&](rules& r) { r.confidence_floor = floor; });
}

validator validator::anchors(std::vector<anchor> text_rules) const {
    return with([&](rules& r) { r.anchors = std::move(text_rules); });
}

validator validator::check(check_function rule) const {
    detail::require(rule != nullptr, "a check may not be empty");
    return with([&](rules& r) { r.checks.push_back(std::move(rule)); });
}

validator validator::author(text_author of_the_text) const {
    return with([&](rules& r) { r.author = of_the_text; });
}

std::vector<std::string> validator::fields_read() const {
    std::vector<std::string> fields = rules_->required_fields;
    if (rules_->confidence_floor) {
        const bool underscored =
            rules_->schema &&
            text::json_view(rules_->schema->document())["properties"]["_confidence"];
        fields.emplace_back(underscored ? "_confidence" : "confidence");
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

outcome<json::value> validator::parse(std::string_view text, std::string_view question) const {
    outcome<json::value> value = rules_->read(text, question);
    findings found;
    if (value) {
        rules_->judge(*value, found);
    } else {
        found.all = value.error();
    }
    for (const auto& rule : rules_->anchors) {
        found.add(failure_kind::anchor_breach, rule.breach(text));
    }
    if (!found.all) {
        return value;
    }
    found.all->set_output(std::string(text));
    return std::move(*found.all);
}

} // namespace reprise
