// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(dialects_suite, origin_fixture)

BOOST_AUTO_TEST_CASE(a_key_that_stays_refused_is_named_with_what_to_write) {
    const auto expect = [&](const std::string& workflow, std::string_view key,
                            std::string_view advice) {
        const ran said = check(workflow);
        BOOST_TEST((said.status == 2 && std::ranges::count(said.err, '\n') == 1), said.err);
        BOOST_TEST((holds(said.err, key) && holds(said.err, advice)), said.err);
    };
    for (const auto& [key, advice] : std::map<std::string, std::string>{{"merge", "reduce"},
                                                                        {"metadata", "remove it"},
                                                                        {"options", "remove it"},
                                                                        {"secrets", "use env"},
                                                                        {"profiles", "use env"},
                                                                        {"env_files", "use env"}}) {
        expect("commands: [{shell: a}]\n" + key + ": {a: b}",
               "w.yaml:2: " + key + ": this key is unsupported", advice);
    }
    for (const auto& [key, advice] :
         std::map<std::string, std::string>{{"analyze", "remove it"},
                                            {"analysis", "remove it"},
                                            {"output", "remove it"},
                                            {"id", "asks git"},
                                            {"outputs", "asks git"},
                                            {"on_success", "next step"},
                                            {"on_exit_code", "shell"},
                                            {"when", "shell"},
                                            {"foreach", "a map"},
                                            {"env", "use env"},
                                            {"working_dir", "cd "},
                                            {"clear_env", "shell"},
                                            {"temporary", "shell"},
                                            {"auto_commit", "git commit"}}) {
        expect("- {shell: a, " + key + ": b}", key + ": this key is unsupported", advice);
    }
    expect("- foreach: {do: []}", "foreach: this key", "a map");
    expect("- {shell: a, on_failure: [{shell: b}]}", "on_failure: a list", "repair");
    expect("env: {A: {secret: true}}\ncommands: [{claude: '${A}'}]", "A: a map", "${NAME}");
    expect("- {shell: a, validate: {shell: b, on_incomplete: {prompt: c}}}", "prompt: this key",
           "terminal");
    expect("map: {timeout_config: {stall: 1}, agent_template: [{shell: a}]}", "stall: this key",
           "agent_timeout_secs");
    expect("- shell: echo ${merge.source_branch}", "${merge.source_branch}", "reduce");
    expect("- claude: ${step.files_added:*.md}", "${step.files_added", "asks git");
    expect("- shell: echo ${workflow.files_added}", "${workflow.files_added}", "asks git");
}

BOOST_AUTO_TEST_CASE(check_lists_every_mistake_in_order_and_none_that_follows_from_another) {
    const ran said = check(R"(merge: [{shell: a}]
validators: {strict: {schem: true}}
map:
  max_parallel: none
  filter: a >
  agent_template:
    - name: first
      shel: a
    - claude: ${first} ${nobody} ${nothing}
      when: x
      retry_config: {attempts: 0, backoff: steep}
      on_failure: {shell: b, working_dir: c}
    - {shell: "echo ${first}", reprompt: {validation: strict}}
reduce:
  - 5
  - {shell: a, timeout: soon})");
    std::vector<std::string_view> places;
    const std::string lines = text::replace_all(said.err, "reprise: ", "");
    for (const auto line : text::split(text::trim(lines), '\n')) {
        places.push_back(line.substr(7, line.find(": ", line.find(": ") + 1) - 7));
    }
    BOOST_TEST(text::join(places, ", ") ==
                   "1: merge, 2: schem, 4: max_parallel, 5: filter, 8: shel, 9: claude, 9: claude, "
                   "10: when, "
                   "11: attempts, 11: backoff, 12: working_dir, 15: reduce, 16: timeout",
               said.err);
    BOOST_TEST(said.status == 2);
}

BOOST_AUTO_TEST_CASE(a_bad_schema_hides_no_other_mistake_and_a_bad_word_makes_none) {
    const ran said = check(R"(
- llm: {model: openai/m, prompt: "${nobody}", max_tokens: lots}
  validate: {schema: {type: strng}}
  retry: {backoff: {wavy: 1}})");
    BOOST_TEST(std::ranges::count(said.err, '\n') == 4, said.err);
    for (const char* place : {"2: prompt", "2: max_tokens", "3: schema", "4: backoff"}) {
        BOOST_TEST(holds(said.err, place));
    }
}

BOOST_AUTO_TEST_CASE(the_list_of_mistakes_has_an_end) {
    std::string workflow;
    for (int i = 0; i < 150; ++i) {
        workflow += "- {shell: a, when: b}\n";
    }
    BOOST_TEST(check(workflow).err.ends_with("\nThere may be more.\n"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
