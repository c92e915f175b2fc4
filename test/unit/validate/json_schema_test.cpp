// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/json_schema.hpp>

#include <reprise/validate/pattern.hpp>

#include "support/checks.hpp"
#include "support/peers.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(validate_suite)

std::string violations_of(std::string_view schema, std::string_view value) {
    std::vector<std::string> lines;
    for (const auto& violation : json_schema(parsed(schema)).violations(parsed(value))) {
        lines.push_back(violation.path + ": " + violation.message);
    }
    return text::join(lines, "\n");
}

BOOST_AUTO_TEST_CASE(a_violation_gives_the_path_what_was_expected_and_what_was_found) {
    const std::vector<std::array<const char*, 4>> cases{
        {R"({"items":{"properties":{"a b":{"type":"integer"}}}})", R"([{"a b":1.0}])",
         R"([{},{"a b":"7"}])", R"($[1]["a b"]: expected an integer, found the string "7")"},
        {R"({"required":["a"]})", R"({"a":null})", "{}", R"($: the required field "a" is missing)"},
        {R"({"enum":[1,"x"]})", "1.0", "true", R"($: expected one of [1,"x"], found true)"},
        {R"({"maximum":9007199254740992})", "9007199254740992", "9007199254740993",
         "expected at most 9007199254740992"},
        {R"({"multipleOf":0.01})", "19.99", "19.991", "expected a multiple of 0.01"},
        {R"({"maxLength":1})", R"("é")", R"("ab")", "expected at most 1 character, found 2"},
        {R"({"pattern":"^a$"})", R"("a")", R"("a\n")", "expected text that matches /^a$/"},
        {R"({"uniqueItems":true})", "[0,false]", R"([{"a":1,"b":2},{"b":2,"a":1.0}])",
         "[1] repeats [0]"},
        {R"({"anyOf":[{"type":"null"},{"minimum":3}]})", "null", "2",
         "(1) expected null, found the number 2 (2) expected at least 3"},
        {R"({"oneOf":[{"minimum":1},{"minimum":2}]})", "1", "2", "exactly one"},
        {R"({"if":{"minimum":5},"then":{"const":5},"else":{"not":{"const":0}}})", "5", "0",
         "does not match"},
        {R"({"contains":{"const":1},"maxContains":1})", "[1,2]", "[1,1]", "at most 1 of the items"},
        {R"({"allOf":[{"properties":{"a":true}}],"unevaluatedProperties":false})", R"({"a":1})",
         R"({"b":1})", "$.b: this field is not allowed"},
        {R"({"$defs":{"n":{"$anchor":"n","type":"array","items":{"$ref":"#n"}}},"$ref":"#/$defs/n"})",
         "[[]]", "[[1]]", "$[0][0]: expected an array"},
        {R"({"$schema":"http://json-schema.org/draft-07/schema#","items":[true],"additionalItems":false})",
         "[1]", "[1,2]", "$[1]: this item"}};
    for (const auto& [schema, good, bad, message] : cases) {
        BOOST_TEST(violations_of(schema, good) == "", schema);
        BOOST_TEST(holds(violations_of(schema, bad), message));
    }
}

BOOST_AUTO_TEST_CASE(violations_are_capped) {
    BOOST_TEST(
        json_schema(parsed(R"({"items":{"type":"string"}})")).violations(json::array(500)).size() ==
        json_schema::max_violations);
}

BOOST_AUTO_TEST_CASE(a_broken_schema_is_refused_with_the_place) {
    const auto refusal = [](const char* schema) {
        return thrown_by([&] { return json_schema(parsed(schema)); });
    };
    BOOST_TEST(holds(refusal(R"({"properties":{"a":{"type":"strng"}}})"), "#/properties/a/type"));
    BOOST_TEST(holds(refusal(R"({"$ref":"#"})"), "loops"));
    BOOST_TEST(holds(refusal(R"({"$defs":{"a":{"allOf":[{"$ref":"#/$defs/a"}]}}})"), "loops"));
    BOOST_TEST(holds(refusal(R"({"$ref":"#/nope"})"), "leads nowhere"));
    BOOST_TEST(holds(refusal(R"({"$ref":"http://localhost:1/a.json"})"), "network is never used"));
    BOOST_TEST(holds(refusal(R"({"$ref":"file:///etc/hostname"})"), "neither a local file"));
    BOOST_TEST(holds(refusal(R"({"pattern":"("})"), "bad pattern"));
}

BOOST_AUTO_TEST_CASE(a_runaway_check_is_a_violation_even_under_not) {
    BOOST_TEST(holds(
        violations_of(R"({"not":{"pattern":"^(a+)+$"}})", "\"" + std::string(60, 'a') + "!\""),
        "too costly"));
    json::object levels{{"0", json::object()}};
    for (int i = 1; i <= 40; ++i) {
        const std::string below = R"({"$ref":"#/$defs/)" + std::to_string(i - 1) + "\"}";
        levels[std::to_string(i)] = parsed(text::concat(R"({"allOf":[)", below, ",", below, "]}"));
    }
    BOOST_TEST(
        holds(violations_of(R"({"$ref":"#/$defs/40","$defs":)" + to_json_text(levels) + "}", "1"),
              "too many steps"));
}

BOOST_AUTO_TEST_CASE(references_reach_files_beside_the_schema) {
    const scratch_folder folder;
    folder.write("my parts/name.json", R"({"$defs":{"name":{"type":"string"}}})");
    const auto schema = json_schema::from_file(
        folder.write("main.json", R"({"items":{"$ref":"my parts/name.json#/$defs/name"}})"));
    BOOST_TEST(schema.violations(parsed(R"(["a", 1])")).at(0).path == "$[1]");
}

int passed_in_suite(const char* folder, schema_draft draft) {
    const std::filesystem::path suite = schema_tests.path();
    schema_options options;
    options.default_draft = draft;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(suite)) {
        const std::string name = entry.path().lexically_relative(suite);
        if (entry.is_regular_file() && name.starts_with("remotes/")) {
            options.documents["http://localhost:1234/" + name.substr(8)] = parsed(file_text(entry));
        } else if (entry.is_regular_file() && name.starts_with("metaschemas/")) {
            const auto document = parsed(file_text(entry));
            options.documents[std::string(text::split(document.at("$id").as_string(), '#')[0])] =
                document;
        }
    }
    int passed = 0;
    for (const auto& entry : std::filesystem::directory_iterator(suite / "tests" / folder)) {
        const json::value groups =
            entry.is_regular_file() ? parsed(file_text(entry)) : json::array();
        for (const auto& group : groups.as_array()) {
            BOOST_TEST_CHECKPOINT(entry << group.at("description"));
            const json_schema schema(group.at("schema"), options);
            for (const auto& one : group.at("tests").as_array()) {
                const bool right =
                    schema.violations(one.at("data")).empty() == one.at("valid").as_bool();
                BOOST_TEST(right, entry << group.at("description") << one.at("description"));
                passed += right ? 1 : 0;
            }
        }
    }
    return passed;
}

BOOST_AUTO_TEST_CASE(the_public_suite_passes, *needs(schema_tests)) {
    BOOST_TEST(passed_in_suite("draft7", schema_draft::draft_7) == 927);
    BOOST_TEST(passed_in_suite("draft2020-12", schema_draft::draft_2020_12) == 1299);
}

BOOST_AUTO_TEST_CASE(each_draft_and_openapi_are_read_by_their_own_rules) {
    const std::string draft_4 = R"({"$schema":"http://json-schema.org/draft-04/schema#",)";
    const std::string draft_2019 = R"({"$schema":"https://json-schema.org/draft/2019-09/schema",)";
    const std::vector<std::array<std::string, 4>> cases{
        {R"({"type":"string","nullable":true})", "null", "1", "expected a string"},
        {R"({"enum":["a"],"nullable":true})", "null", R"("b")", "expected one of"},
        {R"({"allOf":[{"type":"object"}],"nullable":true})", "null", "1", "expected an object"},
        {R"({"type":"string","nullable":false})", R"("")", "null", "expected a string"},
        {R"({"minimum":0,"exclusiveMinimum":true})", "0.1", "0", "expected more than 0"},
        {R"({"maximum":1,"exclusiveMaximum":false})", "1", "2", "expected at most 1"},
        {R"({"items":[{"type":"string"},{"type":"integer"}]})", R"(["a",1])", R"(["a","b"])",
         "$[1]"},
        {draft_4 + R"("maximum":1,"exclusiveMaximum":true,"const":7})", "0", "1", "less than 1"},
        {draft_4 +
             R"("definitions":{"a":{"id":"#n","type":"integer"}},"items":{"$ref":"#n","minimum":5}})",
         "[1]", "[1.5]", "expected an integer"},
        {draft_4 +
             R"("definitions":{"a":{"id":"A","items":{"$ref":"#/definitions/b"}},"b":{"type":"null"}},
                      "allOf":[{"$ref":"#/definitions/a"}]})",
         "[null]", "[1]", "expected null"},
        {draft_2019 + R"("items":[true],"unevaluatedItems":false,"contains":true})", "[1]", "[1,2]",
         "$[1]"},
        {draft_2019 + R"("$defs":{"n":{"type":"integer"}},"$ref":"#/$defs/n","minimum":5})", "5",
         "4", "at least 5"},
        {draft_2019 + R"("$id":"http://x/strict","$recursiveAnchor":true,"$ref":"tree","maxItems":1,
                         "$defs":{"t":{"$id":"tree","$recursiveAnchor":true,"items":{"$recursiveRef":"#"}}}})",
         "[[1]]", "[[1,2]]", "$[0]: expected at most 1 item"}};
    for (const auto& [schema, good, bad, message] : cases) {
        BOOST_TEST(violations_of(schema, good) == "", schema);
        BOOST_TEST(holds(violations_of(schema, bad), message));
    }
    BOOST_TEST(holds(thrown_by([] { return json_schema(parsed(R"({"exclusiveMinimum":true})")); }),
                     "beside the bound"));
}

BOOST_AUTO_TEST_CASE(a_format_is_asserted_only_on_request_and_shows_the_form_wanted) {
    schema_options strict;
    strict.assert_format = true;
    const std::vector<std::array<std::string_view, 4>> cases{
        {"date", "2024-02-29", "1/2/2024|2023-02-29|2024-13-01|2024-02-29\n", "YYYY-MM-DD"},
        {"date-time", "2024-01-02T03:04:05|2024-01-02t03:04:05.1z|2024-01-02 03:04+01:00",
         "2024-01-02|2024-01-02T24:00:00Z|2023-02-29T00:00:00Z", "THH:MM:SS"},
        {"time", "23:59:60Z|08:30", "8.30|25:00:00", "HH:MM:SS"},
        {"duration", "P1W|PT0.5S|P1Y2M3DT4H", "P|PT|3 days", "P3DT4H"},
        {"email", "a.b+c@d-e.org|zoë@bücher.de", "a@|a b@c.org|a..b@c.org|a@-c.org|Ada", "name@"},
        {"uri", "https://a.example/é?q=1|mailto:a@b.org|urn:isbn:1",
         "a.example|/a|http://|http://a b", "scheme"},
        {"uuid", "123E4567-e89b-42d3-a456-426614174000", "123e4567e89b42d3a456426614174000",
         "UUID"},
        {"ipv4", "192.0.2.1", "256.0.0.1|1.2.3", "IPv4"},
        {"ipv6", "::1", "1::2::3", "IPv6"}};
    for (const auto& [format, good, bad, wanted] : cases) {
        const json::value rule = json::object{{"format", format}};
        for (const auto one : text::split(good, '|')) {
            BOOST_TEST(json_schema(rule, strict).violations(json::string(one)).empty(), one);
        }
        for (const auto one : text::split(bad, '|')) {
            const auto found = json_schema(rule, strict).violations(json::string(one));
            BOOST_TEST((found.size() == 1 && text::contains(found[0].message, wanted)), one);
            BOOST_TEST(json_schema(rule).violations(json::string(one)).empty());
        }
        BOOST_TEST(json_schema(rule, strict).violations(7).empty());
    }
    BOOST_TEST(json_schema(parsed(R"({"format":"isbn"})"), strict).violations("x").empty());
}

BOOST_AUTO_TEST_CASE(a_pattern_means_what_it_does_in_javascript) {
    const std::vector<std::array<const char*, 3>> cases{
        {R"(^\u{1F600}$)", "😀", "u"},
        {R"(^[\u{1F600}-\u{1F64F}]$)", "🙏", "a"},
        {R"(^\ud83d\ude00+$)", "😀😀", "a"},
        {R"(^[\ud83d\ude00-\ud83d\ude4f]$)", "🙏", "a"},
        {R"(^\S+$)", "aé😀", "a\u00A0b"},
        {R"(^[^\s]+$)", "a\u200Bb", "a\u3000"},
        {R"(^[\S\n]+$)", "a\n😀", "\uFEFF"},
        {"^.+$", "a\vb", "a\rb"},
        {"^.+$", "é", "\u2028"},
        {R"(^[.]\.$)", "..", "a."},
        {R"(^\v$)", "\v", "\n"},
        {R"(^\p{Currency_Symbol}\p{gc=Lu}\P{General_Category=Letter}$)", "€É1", "€é1"},
        {R"(^\p{Script=Greek}$)", "α", "a"},
        {R"(^[\w-.]+$)", "a-b.c", "a/b"},
        {R"(^[+-\d]+$)", "-1", ","},
        {R"(^\\s$)", "\\s", "\\ "},
        {"(?s)^[[:alpha:].].$", "a\n", "1\n"}};
    for (const auto& [expression, good, bad] : cases) {
        BOOST_TEST((pattern::ecmascript(expression).search(good) == match::yes), expression);
        BOOST_TEST((pattern::ecmascript(expression).search(bad) == match::no), expression);
    }
    BOOST_TEST(holds(thrown_by([] { return pattern::ecmascript(R"(\s.))"); }), "at offset 3"));
    BOOST_TEST((pattern(R"(^\S+$)").search("a\u00A0b") == match::yes));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
