// SPDX-License-Identifier: BSL-1.0

// The keywords that judge a value by itself.

#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "validate/json_values.hpp"
#include "validate/schema/schema_graph.hpp"

namespace reprise::detail {
namespace {

class assertion_checker {
public:
    assertion_checker(keyword_view schema, schema_draft draft, const json::value& value,
                      const std::function<void(std::string)>& report)
        : schema_(schema), draft_(draft), value_(&value), report_(&report) {}

    void check_any() const {
        if (const auto* type = keyword("type")) {
            const auto names =
                type->is_array() ? text::json_view(*type).elements() : std::span(type, 1);
            if (std::ranges::none_of(names, [&](const auto& name) {
                    return has_schema_type(*value_, name.get_string());
                })) {
                std::vector<std::string> wanted;
                for (const auto& name : names) {
                    wanted.push_back(describe_type(name.get_string()));
                }
                expected(text::join(wanted, " or "));
            }
        }
        if (const auto* only = keyword("const");
            only != nullptr && !is_too_new("const", draft_) && !is_among(std::span(only, 1))) {
            expected("exactly " + text::clip(to_json_text(*only), 200));
        }
        if (const auto* choices = keyword("enum");
            choices != nullptr && !is_among(text::json_view(*choices).elements())) {
            expected("one of " + text::clip(to_json_text(*choices), 600));
        }
    }

    void check_number(long double number) const {
        const auto bound = [&](std::string_view name, std::string_view words, auto within) {
            const auto* limit = keyword(name);
            if (limit != nullptr && !limit->is_bool() &&
                !within(number, numeric_value(*limit).value_or(0))) {
                expected(text::concat(words, to_json_text(*limit)));
            }
        };
        const auto is_set = [&](std::string_view flag) {
            return keyword(flag) != nullptr && *keyword(flag) == json::value(true);
        };
        if (is_set("exclusiveMinimum")) {
            bound("minimum", "more than ", std::greater());
        } else {
            bound("minimum", "at least ", std::greater_equal());
        }
        if (is_set("exclusiveMaximum")) {
            bound("maximum", "less than ", std::less());
        } else {
            bound("maximum", "at most ", std::less_equal());
        }
        bound("exclusiveMinimum", "more than ", std::greater());
        bound("exclusiveMaximum", "less than ", std::less());
        if (const auto* unit = keyword("multipleOf");
            unit != nullptr && !is_multiple_of(*value_, *unit)) {
            expected("a multiple of " + to_json_text(*unit));
        }
    }

    void check_string(std::string_view string, const std::optional<pattern>& form) const {
        if (keyword("minLength") != nullptr || keyword("maxLength") != nullptr) {
            check_size("minLength", "maxLength", text::count_characters(string), "character");
        }
        if (form && !schema_pattern_matches(*form, string)) {
            expected(text::concat("text that matches /", form->expression(), "/"));
        }
    }

    void check_array(const json::array& array) const {
        check_size("minItems", "maxItems", array.size(), "item");
        if (const auto* unique = keyword("uniqueItems"); unique == nullptr || !unique->get_bool()) {
            return;
        }
        std::unordered_map<std::string, std::size_t> seen;
        for (std::size_t i = 0; i < array.size(); ++i) {
            if (const auto [earlier, fresh] = seen.emplace(canonical_text(array[i]), i); !fresh) {
                (*report_)(text::concat("expected distinct items, found that [", std::to_string(i),
                                        "] repeats [", std::to_string(earlier->second), "]"));
                return;
            }
        }
    }

    void check_object(const json::object& object) const {
        check_size("minProperties", "maxProperties", object.size(), "field");
        const auto require = [&](const json::value& names, std::string_view because) {
            for (const auto& name : text::json_view(names).elements()) {
                if (!object.contains(name.get_string())) {
                    (*report_)(text::concat("the required field ", to_json_text(name),
                                            " is missing", because));
                }
            }
        };
        if (const auto* names = keyword("required")) {
            require(*names, "");
        }
        for (const auto* dependent : {keyword("dependentRequired"), keyword("dependencies")}) {
            for (const auto& rule :
                 (dependent != nullptr ? text::json_view(*dependent) : text::json_view())
                     .members()) {
                if (object.contains(rule.key())) {
                    require(rule.value(),
                            text::concat(" (it must come with \"", rule.key(), "\")"));
                }
            }
        }
    }

private:
    BOOST_FORCEINLINE const json::value* keyword(std::string_view name) const {
        return schema_[name].get();
    }

    bool is_among(std::span<const json::value> choices) const {
        if (text::json_view(*value_).is_string()) { // It has one form alone.
            return std::ranges::find(choices, *value_) != choices.end();
        }
        return std::ranges::find(choices, canonical_text(*value_), canonical_text) != choices.end();
    }

    void expected(std::string_view what) const {
        (*report_)(text::concat("expected ", what, ", found ", describe_value(*value_)));
    }

    void check_size(std::string_view least, std::string_view most, std::size_t size,
                    std::string_view noun) const {
        for (const auto name : {least, most}) {
            const auto* given = keyword(name);
            if (given == nullptr) {
                continue;
            }
            const auto limit =
                static_cast<std::size_t>(std::min(numeric_value(*given).value_or(0), 1e18L));
            if (name == least ? size < limit : size > limit) {
                (*report_)(text::concat("expected at ", name == least ? "least " : "most ",
                                        text::count_of(limit, noun), ", found ",
                                        std::to_string(size)));
            }
        }
    }

    keyword_view schema_;
    schema_draft draft_;
    const json::value* value_;
    const std::function<void(std::string)>* report_;
};

} // namespace

bool schema_pattern_matches(const pattern& expression, std::string_view text) {
    const match found = expression.search(text);
    if (found == match::too_costly) {
        throw schema_too_costly{text::concat("the pattern /", expression.expression(),
                                             "/ is too costly to match here")};
    }
    return found == match::yes;
}

json::object lasting_assertions(const json::object& schema, const json::value& begun) {
    const auto may_become = [&](const json::value& choice) {
        return choice.kind() == begun.kind() &&
               text::json_view(choice).string().starts_with(text::json_view(begun).string());
    };
    json::object lasting;
    for (const auto& [keyword, rule] : schema) {
        if (text::is_one_of(keyword, {"type", "maxLength", "maxItems"}) ||
            (keyword == "const" && !may_become(rule)) ||
            (keyword == "enum" && std::ranges::none_of(rule.get_array(), may_become))) {
            lasting[keyword] = rule;
        }
    }
    return lasting;
}

void check_assertions(keyword_view schema, const schema_node& node, const json::value& value,
                      const std::function<void(std::string)>& report) {
    const assertion_checker checker(schema, node.resource->draft, value, report);
    checker.check_any();
    if (const auto number = numeric_value(value)) {
        checker.check_number(*number);
    } else if (value.is_string()) {
        checker.check_string(value.get_string(), node.string_pattern);
    } else if (value.is_array()) {
        checker.check_array(value.get_array());
    } else if (value.is_object()) {
        checker.check_object(value.get_object());
    }
}

} // namespace reprise::detail
