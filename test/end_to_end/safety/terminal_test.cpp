// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(safety_suite)
BOOST_FIXTURE_TEST_SUITE(terminal_cases, origin_fixture)

BOOST_AUTO_TEST_CASE(no_command_lets_an_item_or_an_answer_drive_the_terminal) {
    const std::string escape = "\x1B";
    const std::string introducer = "\xC2\x9B";
    const std::string reversal(parsed(R"("\u202e")").as_string());
    const std::string hostile = text::concat(escape, "[2J", introducer, "2J", reversal, "x");
    const loopback_provider provider([&](const received_request&) { return billed(hostile); });
    use(provider);
    folder.write("i.csv", text::concat("id,c", hostile, "\na", hostile, ",1\nb", hostile, ",2\n"));
    folder.write("mistake.yaml",
                 "map: {input: i.csv, agent_template: [{shell: 'echo ${item.x}'}]}");
    folder.write("w.yaml", R"(map:
  input: i.csv
  agent_template:
  - {name: A, llm: {model: openai/a, prompt: '${item.id}'}}
  - shell: 'echo ${A}; case ${item.id} in b*) exit 1;; esac')");
    for (const std::string command :
         {"check mistake.yaml", "run mistake.yaml", "check w.yaml", "run w.yaml --job-id j -v",
          "results j", "results j --json", "status j", "dlq list j", "dlq show j", "dlq stats j",
          "dlq export j", "dlq retry j", "report j --output -"}) {
        const std::string shown =
            sh("TERM=dumb script -qec 'reprise " + command + "' /dev/null").out;
        BOOST_TEST(text::contains(text::lower(shown), "2j"), command << ": " << shown);
        BOOST_TEST(!text::contains_any(shown, {escape, introducer, reversal}), command);
    }
    BOOST_TEST(sh("reprise results j").lines().at(0).at("id") == json::string("a" + hostile));
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
