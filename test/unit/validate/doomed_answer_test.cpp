// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate.hpp>

#include "support/checks.hpp"
#include "text/utf8.hpp"
#include "validate/doomed_answer.hpp"

#include <random>

namespace reprise::test {

/// Makes values, schemas that they only just fit, and answers as models write them.
class answer_maker {
public:
    explicit answer_maker(unsigned seed) : random_(seed) {}

    json::value container(int depth) {
        json::object fields;
        json::array items;
        for (std::size_t left = 1 + below(3); left > 0; --left) {
            items.push_back(depth > 0 && below(3) == 0 ? container(depth - 1) : scalar());
            fields[pick({"a", "ab", "name", "None", "k 1"})] = items.back();
        }
        return below(3) == 0 ? json::value(std::move(items)) : json::value(std::move(fields));
    }

    json::value schema_for(const json::value& value) {
        json::object schema = own_rules(value);
        switch (below(8)) {
        case 0:
            return json::object{
                {"oneOf", json::array{json::object{{"const", json::array{"other"}}}, schema}}};
        case 1:
            return json::object{{"if", schema}, {"then", true}, {"else", false}};
        case 2:
            return json::object{{"not", json::object{{"not", schema}}}};
        case 3:
            return json::object{{"allOf", json::array(1, schema)},
                                {"unevaluatedProperties", false}};
        case 4:
            schema["const"] = value;
            return schema;
        default:
            return schema;
        }
    }

    /// With the slips that have one reading.
    std::string written(const json::value& value) {
        if (value.is_string()) {
            const std::string strict = to_json_text(value);
            const std::string inner = strict.substr(1, strict.size() - 2);
            return pick({strict, text::replace_all(strict, "😀", "\\ud83d\\ude00"),
                         "'" + text::replace_all(inner, "'", "\\'") + "'"});
        }
        if (!value.is_structured()) {
            const std::string strict = to_json_text(value);
            return pick({strict, text::replace_all(text::replace_all(strict, "true", "True"),
                                                   "null", "None")});
        }
        std::vector<std::string> parts;
        for (const auto& [key, member] : text::json_view(value).members()) {
            const bool is_bare = !text::contains(key, " ") && below(4) == 0;
            parts.push_back((is_bare ? std::string(key) : written(key)) + ": " + written(member));
        }
        for (const auto& element : text::json_view(value).elements()) {
            parts.push_back(written(element));
        }
        parts.resize(parts.size() + (value.is_object() && below(6) == 0 ? 1 : 0), parts.front());
        const std::string inside =
            text::join(parts, pick({",", ", ", ",\n  ", ", // it's {so}\n", " /* \"[ */, "}));
        return text::concat(value.is_object() ? "{" : "[", inside, pick({"", "", ",", "\n"}),
                            value.is_object() ? "}" : "]");
    }

    std::string wrapped(const std::string& answer) {
        const std::string thought =
            pick({"", "", "<think>Perhaps {\"zz\": [\"no\", 1</think>\n",
                  "I could say ```json\n{\"zz\": 1, \"y\": 2}\n``` or not.</think>",
                  "[THINK]{\"zz\": 1}[/THINK]"});
        const std::string prose = pick({"", "", "Sure, see [1] and {name}:\n", "[1] says so.\n"});
        return thought +
               pick({prose + answer, prose + "```\n" + answer + "\n```",
                     prose + "```json\n" + answer + "\n```\nSee {name}.",
                     "Unlike {\"zz\": [\"a\"], \"y\": 2}, it is:\n```JSON\n" + answer + "\n```"});
    }

private:
    std::size_t below(std::size_t limit) { return random_() % limit; }
    std::string pick(const std::vector<std::string>& among) { return among[below(among.size())]; }

    json::value scalar() {
        return parsed(pick({"null", "true", "0", "-12", "1200", "3.5e-2", R"("")", R"("good")",
                            R"("it's \"so\" \\")", R"("😀 Größe\n😀")", R"("} ], // {\"a\": ")",
                            R"("``` and </think> {x: 1, y: [")"}));
    }

    json::object own_rules(const json::value& value) {
        if (value.is_string()) {
            const auto length = text::count_characters(value.get_string());
            return {{"enum", json::array{"goodness", value}},
                    {"minLength", length},
                    {"maxLength", length}};
        }
        if (!value.is_structured()) {
            return value.is_number()
                       ? json::object{{"type", "number"}, {"minimum", value}, {"maximum", value}}
                       : json::object{{"const", value}};
        }
        json::object properties;
        json::array parts;
        for (const auto& [key, member] : text::json_view(value).members()) {
            properties[key] = schema_for(member);
            parts.emplace_back(key);
        }
        for (const auto& element : text::json_view(value).elements()) {
            parts.push_back(schema_for(element));
        }
        if (value.is_object()) {
            return {{"type", "object"},
                    {"properties", properties},
                    {"required", parts},
                    {"additionalProperties", false}};
        }
        if (parts.empty()) {
            return {{"maxItems", 0}};
        }
        return {{"type", "array"},
                {"prefixItems", parts},
                {"items", false},
                {"minItems", parts.size()},
                {"contains", parts.back()}};
    }

    std::mt19937 random_;
};

/// The shortest prefix that is doomed, with the reason; empty if none is.
std::string first_doom(std::string_view answer, const json_schema& schema,
                       bool null_may_be_absence = false) {
    for (std::size_t length = 0; length < answer.size();) {
        length += std::max<std::size_t>(text::character_length(answer.substr(length)), 1);
        if (const auto doom =
                detail::doom_of_answer(answer.substr(0, length), schema, null_may_be_absence)) {
            return text::concat(answer.substr(0, length), " <- ", *doom);
        }
    }
    return {};
}

BOOST_AUTO_TEST_SUITE(validate_suite)

BOOST_AUTO_TEST_CASE(an_answer_is_doomed_as_soon_as_it_cannot_fit) {
    const json_schema schema(parsed(
        R"({"type": "object", "additionalProperties": false, "required": ["n"], "properties": {
            "n": {"type": "integer", "maximum": 9}, "mood": {"enum": ["good", "bad"]},
            "code": {"maxLength": 3}, "ids": {"maxItems": 2, "items": {"$ref": "#/$defs/id"}}},
            "$defs": {"id": {"anyOf": [{"type": "integer"}, {"type": "object", "required": ["a"]}]}}})"));
    // The last character is the first that shows it.
    for (const std::string start :
         {R"({"n": ")", R"({"n": 10,)", R"({"m":)", "{m:", R"({"mood": "gr)", R"({"code": "abcd)",
          R"({"ids": [1, 2, 3,)", R"({"ids": [{"b": 1})", R"({"ids": [[)", R"([{)", "```json\n[",
          R"({"n": 1 2,)", R"(<think>{"m": 1</think> {'n': [)"}) {
        BOOST_TEST(detail::doom_of_answer(start, schema, false).has_value(), start);
        BOOST_TEST(!detail::doom_of_answer(start.substr(0, start.size() - 1), schema, false),
                   start);
    }
    BOOST_TEST(!detail::doom_of_answer(
        R"(It must start like {"n": and so on, )" + std::string(900, 'a'), schema, false));
    const std::string after_prose = R"(Here it is: {"n": "x", "code": ")";
    BOOST_TEST(!detail::doom_of_answer(after_prose + std::string(400, 'a'), schema, false));
    BOOST_TEST(
        detail::doom_of_answer(after_prose + std::string(520, 'a'), schema, false).has_value());
    BOOST_TEST(
        !detail::doom_of_answer("<think>" + after_prose + std::string(900, 'a'), schema, false));
}

BOOST_AUTO_TEST_CASE(no_prefix_of_a_labelled_answer_is_doomed) {
    int valid = 0;
    for (const auto& one : json_lines(file_text(source_path("test/data/model_output.jsonl")))) {
        if (!one.at("expect").is_null()) {
            ++valid;
            BOOST_TEST(first_doom(one.at("text").as_string(),
                                  json_schema(answer_maker(1).schema_for(one.at("expect")))) == "");
        }
    }
    BOOST_TEST(valid > 20);
}

BOOST_AUTO_TEST_CASE(no_prefix_of_a_valid_answer_is_ever_doomed) {
    int caught = 0;
    constexpr unsigned answers = 300;
    for (unsigned seed = 0; seed < answers; ++seed) {
        answer_maker make(seed);
        const json::value value = make.container(2);
        const json_schema schema(make.schema_for(value));
        const std::string answer = make.wrapped(make.written(value));
        BOOST_TEST_CONTEXT("seed " << seed << ": " << answer << " under "
                                   << to_json_text(schema.document())) {
            BOOST_REQUIRE(validator().schema(schema).parse(answer).value() == value);
            BOOST_TEST(first_doom(answer, schema, seed % 4 == 0) == "");
        }
        caught += first_doom(make.written(make.container(2)), schema).empty() ? 0 : 1;
    }
    BOOST_TEST(caught > static_cast<int>(answers) / 2); // Other values do get doomed.
}

BOOST_AUTO_TEST_CASE(no_prefix_of_a_long_valid_answer_after_prose_is_doomed) {
    const auto padded = [](std::string answer) {
        return answer.insert(answer.size() - 1, text::concat("/* ", std::string(520, 'a'), " */"));
    };
    int caught = 0;
    constexpr unsigned answers = 40;
    for (unsigned seed = 0; seed < answers; ++seed) {
        answer_maker make(seed);
        const json::value value = make.container(2);
        const json_schema schema(make.schema_for(value));
        const std::string answer = make.wrapped("Here: " + padded(make.written(value)));
        BOOST_TEST(first_doom(answer, schema) == "", "seed " << seed);
        caught +=
            first_doom("Here: " + padded(make.written(make.container(2))), schema).empty() ? 0 : 1;
    }
    BOOST_TEST(caught > static_cast<int>(answers) / 3);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
