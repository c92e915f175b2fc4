// SPDX-License-Identifier: BSL-1.0

#include "config/document/node.hpp"
#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(config_suite)

BOOST_AUTO_TEST_CASE(json5_reads_as_the_json_that_it_stands_for) {
    for (const auto& [five, plain] : std::map<std::string, std::string>{
             {"{a: 1, $b_: [true, null,], é: {null: false}, \\u0063: 2,}",
              R"({"a":1,"$b_":[true,null],"é":{"null":false},"c":2})"},
             {R"(['a"b', "c'd", 'e\'f', '\x41\v\0\q\/\u00e9', '// no comment'])",
              R"(["a\"b","c'd","e'f","A\u000b\u0000q/é","// no comment"])"},
             {"['a\\\nb\\\r\nc\td']", R"(["abc\td"])"},
             {"[0x1F, -0Xa, +1, .5, -.5, 5., 1.e2, 1e+2]", "[31,-10,1,0.5,-0.5,5.0,100.0,100.0]"},
             {"\u00A0{/* it's */ a\f:\u2003 1 // \"\n}", R"({"a":1})"}}) {
        BOOST_TEST(config::parse_workflow(five, "c.json5").to_json() == parsed(plain));
    }
    BOOST_TEST(config::parse_workflow("{a: 'x\\\ny',\nb: 1}", "c.json").at("b").line == 3);
    BOOST_TEST(config::parse_workflow("{steps: '\\n'} // c", "config").at("steps").written == "\n");
    BOOST_TEST(config::parse_workflow("{steps: '\\n'}", "c.yaml").at("steps").written == "\\n");
}

BOOST_AUTO_TEST_CASE(what_is_no_json5_is_refused_with_its_line) {
    for (const std::string bad : {"{a: b}", "{a-b: 1}", "{1: 1}", "[NaN]", "[0x]", "[.]", "[01]",
                                  "['a]", "['\\1']", "['\\xg']", "['\\", "[1 2]"}) {
        BOOST_TEST(holds(thrown_by([&] { return config::parse_workflow("\n" + bad, "c.json5"); }),
                         "c.json5:2: bad JSON"));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
