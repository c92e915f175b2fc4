// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/schema_fitting.hpp"

#include "llm/schema/absent_fields.hpp"
#include "support/providers.hpp"
#include "testing/simulated_protocols.hpp"
#include "validate/json_values.hpp"

#include <random>

namespace reprise::test {
namespace {

/// Draws a schema together with a maker of values that use only the fields that it declares. Not
/// every value is valid: the validator says which are.
class schema_drawer {
public:
    struct drawn {
        json::value schema;
        std::function<json::value()> value;
    };

    explicit schema_drawer(unsigned seed) : random_(seed) {}

    drawn root() {
        drawn top = object(3, "p");
        root_ = top.value;
        top.schema.as_object()["$defs"] = definitions_;
        return top;
    }

private:
    std::size_t below(std::size_t limit) { return random_() % limit; }

    drawn scalar() {
        static const json::array all = parsed(R"([
            [{"type": "string", "pattern": "^[a-c]\\d?$", "maxLength": 2}, ["a", "b1", "zz"]],
            [{"type": "string", "pattern": "b", "minLength": 2, "format": "iri"}, ["ab", "b\"", "b"]],
            [{"type": "string", "pattern": "^(?:\\w+\\.)+[x-z-]$"}, ["a_.x", "a.b.-", "a"]],
            [{"type": "integer", "minimum": 0, "exclusiveMaximum": 2.5}, [0, 2, -1]],
            [{"type": "number", "multipleOf": 0.5, "default": 1}, [1.5, 2, 0.3]],
            [{"type": ["boolean", "null"]}, [true, null]],
            [{"type": ["string", "integer"], "not": {"const": 1}}, ["a", 1, 2]],
            [{"enum": ["x", "y"]}, ["x", "y"]], [{"enum": [1, 2.5, "x", null, true]}, [1, 2.5, null, true]],
            [{"const": 7}, [7]], [{"const": null}, [null]], [{"enum": [[1], {"a": 1}]}, [[1], {"a": 1}]],
            [{"description": "Anything."}, [1, "a", [null], {"z": 1}]],
            [{"type": "object", "additionalProperties": {"type": "number"}}, [{}, {"k": 1}]],
            [{"type": "object"}, [{"k": [1]}]],
            [{"type": "object", "patternProperties": {"^x": {"const": 1}}, "additionalProperties": false}, [{"x1": 1}]]
        ])")
                                           .as_array();
        const json::value& one = all[below(below(8) == 0 ? all.size() : all.size() - 5)];
        return {one.at(0),
                [this, &one] { return one.at(1).at(below(one.at(1).as_array().size())); }};
    }

    drawn object(int depth, const std::string& prefix) {
        json::object schema{
            {"type", "object"}, {"properties", json::object()}, {"required", json::array()}};
        std::vector<std::pair<std::string, drawn>> fields;
        for (std::size_t count = 1 + below(3); count > 0; --count) {
            const auto& [name, field] =
                fields.emplace_back(prefix + std::to_string(count), any(depth - 1));
            schema["properties"].get_object()[name] = field.schema;
            if (below(2) == 0 && field.schema != json::value{{"$ref", "#"}}) {
                schema["required"].get_array().emplace_back(name);
            }
        }
        static const json::array extras =
            parsed(R"([{"additionalProperties": false}, {"maxProperties": 2},
            {"oneOf": [{"required": ["p1"]}, {"not": {"required": ["p1"]}}]},
            {"dependentRequired": {"p1": ["p1"]}}, {"unevaluatedProperties": false}])")
                .as_array();
        if (const auto extra = below(3 * extras.size()); extra < extras.size() && prefix == "p") {
            schema.insert(extras[extra].as_object().begin(), extras[extra].as_object().end());
        }
        return {schema, [this, fields, required = schema["required"].get_array()] {
                    json::object value;
                    for (const auto& [name, field] : fields) {
                        if (std::ranges::count(required, json::value(name)) > 0 || below(2) == 0) {
                            value[name] = field.value();
                        }
                    }
                    return json::value(value);
                }};
    }

    /// Two objects under one keyword, whose values take fields from both.
    drawn mixture(int depth, const char* keyword) {
        const drawn first = object(depth, "q");
        const drawn second = object(depth, "r");
        return {json::object{{keyword, json::array{first.schema, second.schema}}}, [=] {
                    json::value value = first.value();
                    const json::value more = second.value();
                    value.get_object().insert(more.get_object().begin(), more.get_object().end());
                    return value;
                }};
    }

    drawn any(int depth) {
        const std::size_t kind = depth <= 0 ? 99 : below(14);
        if (kind > 7) {
            return scalar();
        }
        if (kind < 2) {
            return kind == 0 ? object(depth, "p")
                             : mixture(depth, below(3) == 0 ? "anyOf" : "allOf");
        }
        if (kind == 2) {
            return {json::value{{"$ref", "#"}},
                    [this] { return below(3) == 0 ? root_() : json::value(json::object()); }};
        }
        const drawn first = any(depth - 1);
        const drawn second = scalar();
        if (kind == 3) {
            const std::string name = "d" + std::to_string(definitions_.size());
            definitions_[name] = first.schema;
            return {json::object{{"$ref", "#/$defs/" + name}, {"description", "Named."}},
                    first.value};
        }
        const json::array both{first.schema, second.schema};
        if (kind == 4) {
            return {json::object{{below(2) == 0 ? "anyOf" : "oneOf", both}},
                    [=, this] { return below(2) == 0 ? first.value() : second.value(); }};
        }
        if (kind == 5) {
            return {json::object{{"type", "array"}, {"prefixItems", both}, {"items", false}},
                    [=] { return json::array{first.value(), second.value()}; }};
        }
        return {json::object{{"type", "array"}, {"items", first.schema}, {"minItems", below(3)}},
                [=, this] { return json::array(below(3), first.value()); }};
    }

    std::mt19937 random_;
    json::object definitions_;
    std::function<json::value()> root_;
};

/// The ways to write `value` with null for each absent field of `schema`, a part of `root`.
std::vector<json::value> with_nulls(const json::value& root, text::json_view schema,
                                    const json::value& value) {
    if (schema["$ref"]) {
        return with_nulls(root, *detail::local_reference(root, schema["$ref"].string()), value);
    }
    std::vector<json::value> ways;
    for (const auto& choice : schema["anyOf"].elements()) {
        std::ranges::move(with_nulls(root, choice, value), std::back_inserter(ways));
    }
    if (schema["anyOf"]) {
        return ways;
    }
    const auto fitting = [&](text::json_view part, const json::value& inner) {
        json::value alone = part.is_object() ? part.copy() : json::value(json::object());
        alone.as_object()["$defs"] =
            text::json_view(root)["$defs"].is_object() ? root.at("$defs") : json::object();
        const json_schema judge(alone);
        const auto all = with_nulls(root, part, inner);
        const auto found = std::ranges::find_if(
            all, [&](const auto& one) { return judge.violations(one).empty(); });
        return found != all.end() ? *found : inner;
    };
    json::value whole = value;
    for (const auto& field :
         value.is_object() ? schema["properties"].members() : text::json_view().members()) {
        json::value& slot = whole.get_object()[field.key()];
        slot = slot.is_structured() ? fitting(field.value(), slot) : slot;
    }
    for (std::size_t i = 0; i < text::json_view(value).elements().size(); ++i) {
        whole.at(i) =
            value.at(i).is_structured() ? fitting(schema["items"], value.at(i)) : value.at(i);
    }
    return {whole};
}

} // namespace

BOOST_AUTO_TEST_SUITE(llm_suite)

BOOST_AUTO_TEST_CASE(fitting_never_rules_out_a_valid_answer_of_declared_fields) {
    const std::array<std::pair<std::string, const detail::schema_limits*>, 5> providers{
        {{"anthropic", &detail::anthropic_schema_limits()},
         {"openai", &detail::openai_schema_limits()},
         {"azure", &detail::azure_schema_limits()},
         {"gemini", &detail::gemini_schema_limits()},
         {"grammar", &detail::grammar_schema_limits()}}};
    std::map<std::string, int> answers;
    for (unsigned seed = 0; seed < 300; ++seed) {
        schema_drawer drawer(seed);
        const auto drawn = drawer.root();
        const json_schema own(drawn.schema);
        std::vector<json::value> valid(8);
        std::ranges::generate(valid, drawn.value);
        std::erase_if(valid, [&](const auto& value) { return !own.violations(value).empty(); });
        for (const auto& [name, limits] : providers) {
            const auto fitted = detail::fit_schema(drawn.schema, *limits);
            if (!fitted) {
                continue;
            }
            BOOST_TEST_INFO_SCOPE("seed " << seed << ", " << name << ": " << drawn.schema << " as "
                                          << fitted->schema);
            if (limits->closed_objects) {
                received_request sent;
                sent.protocol = name == "anthropic" ? name : "openai";
                sent.target = name == "azure" ? "/openai/" : "";
                sent.schema = fitted->schema;
                BOOST_CHECK_NO_THROW(testing::examine_schema(sent, sent.schema));
            }
            const json_schema theirs(fitted->schema);
            for (json::value answer : valid) {
                answer = limits->all_required
                             ? with_nulls(fitted->schema, fitted->schema, answer).at(0)
                             : answer;
                BOOST_TEST(theirs.violations(answer).empty(), answer);
                detail::remove_absent_fields(fitted->null_guide, answer);
                BOOST_TEST(own.violations(answer).empty(), answer);
                ++answers[name];
            }
        }
    }
    for (const auto& provider : providers) {
        BOOST_TEST(answers[provider.first] > 300, provider.first << " was hardly tried");
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
