// SPDX-License-Identifier: BSL-1.0

#include <reprise/version.hpp>

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(the_demo_needs_no_key_and_leaves_nothing_behind) {
    const auto result = sh("mkdir empty; cd empty; TMPDIR=$PWD reprise demo; ls -A");
    BOOST_TEST(result.only().at("status") == "completed");
    for (const char* shown : {"is simulated", "failed (validation)", "[PREVIOUS ATTEMPT FAILED]"}) {
        BOOST_TEST(holds(result.err, shown));
    }
}

BOOST_AUTO_TEST_CASE(the_starter_runs_and_is_never_overwritten) {
    const loopback_provider provider(script{R"({"sentiment": "neutral", "topic": "tea"})"});
    use(provider);
    const auto result =
        sh("reprise init 'a b' --model openai/m && reprise run 'a b/workflow.yaml'");
    BOOST_TEST((result.status == 0 && result.lines().size() == 3U), result.err);
    BOOST_TEST(provider.requests().at(0).protocol == "openai");
    folder.write("reviews.csv", "mine");
    BOOST_TEST((sh("reprise init").status == 2 && folder.read("reviews.csv") == "mine"));
    BOOST_TEST(!exists(folder.path() / "workflow.yaml"));
}

BOOST_AUTO_TEST_CASE(init_names_the_key_of_the_chosen_provider) {
    BOOST_TEST(holds(sh("reprise init a --model groq/m").err, "Set GROQ_API_KEY."));
    BOOST_TEST(
        holds(sh("reprise init b --model gemini/m").err, "Set GOOGLE_API_KEY or GEMINI_API_KEY."));
    BOOST_TEST(holds(sh("reprise init c --model ollama/m").err, "it needs no key"));
    BOOST_TEST((sh("reprise init d --model gpt").status == 2 && !exists(folder.path() / "d")));
}

BOOST_AUTO_TEST_CASE(an_unknown_command_or_key_is_named_as_such) {
    const ran unknown = sh("reprise rnu w.yaml");
    BOOST_TEST((unknown.status == 2 &&
                holds(unknown.err,
                      "unknown command 'rnu'; the commands of reprise are: demo, init, run,")));
    BOOST_TEST(holds(sh("reprise dlq redo j").err,
                     "unknown command 'redo'; the commands of dlq are: list,"));
    BOOST_TEST(holds(run("[{llm: {model: openai/m, prompt: a, tokens: 5}}]").err,
                     "tokens: unknown key; the nearest are: max_tokens, tokens_per_minute, "));
    BOOST_TEST(run("[{shell: a, colour: red}]").err.size() < 120U);
}

BOOST_AUTO_TEST_CASE(a_map_has_steps_under_either_name_but_not_both) {
    folder.write("i.json", "[1]");
    for (const std::string key : {"steps", "agent_template"}) {
        BOOST_TEST(run("map: {input: i.json, " + key + ": [{shell: 'echo ${item}'}]}")
                       .only()
                       .at("output") == "1");
    }
    BOOST_TEST(
        run("map: {input: i.json, steps: [{shell: a}], agent_template: [{shell: b}]}").status == 2);
    BOOST_TEST(holds(run("map: {input: i.json}").err, "'steps'"));
}

BOOST_AUTO_TEST_CASE(a_prompt_file_has_variables_and_is_stored_with_the_job) {
    const loopback_provider provider([](const received_request& asked) { return asked.prompt; });
    use(provider);
    folder.write("i.json", "[1, 2]");
    folder.write("p.txt", "\xEF\xBB\xBFSay\r\n${item}\r\n");
    folder.write("bin/echoer", "#!/bin/sh\ncat\n");
    const std::string defaults = "defaults: {llm: {model: openai/m, prompt_file: p.txt}}\nagents: "
                                 "{e: {command: [echoer]}}\n";
    const auto workflow = [&](std::string_view step) {
        return text::concat(defaults, "map: {input: i.json, steps: [", step, "]}");
    };
    for (const char* step :
         {"{llm: {prompt_file: p.txt}}", "{agent: e, prompt_file: p.txt}", "{llm: {}}"}) {
        BOOST_TEST(run(workflow(step), "--limit 1").only().at("output") == "Say\n1", step);
    }
    folder.write("p.txt", "Changed ${item}");
    const ran resumed = sh("reprise resume j");
    BOOST_TEST((resumed.only().at("output") == "Say\n2" && holds(resumed.err, "p.txt")));

    BOOST_TEST(run(workflow("{llm: {prompt: 'Own ${item}'}}"), "--limit 1").only().at("output") ==
               "Own 1");
    BOOST_TEST(run(workflow("{llm: {prompt: a, prompt_file: p.txt}}")).status == 2);
    BOOST_TEST(holds(run(workflow("{llm: {prompt_file: gone.txt}}")).err, "gone.txt"));
    folder.write("p.txt", "\n");
    BOOST_TEST(holds(run(workflow("{llm: {}}")).err, "prompt_file: the file is empty"));
}

BOOST_AUTO_TEST_CASE(a_pdf_that_is_given_as_a_table_is_named_with_the_way_out) {
    folder.write("a.pdf", pdf_bytes);
    const ran refused = run("map: {input: a.pdf, steps: [{shell: 'true'}]}");
    BOOST_TEST((holds(refused.err, "this is a PDF") && holds(refused.err, "attach: ${item.path}")));
}

BOOST_AUTO_TEST_CASE(a_dead_letter_from_a_folder_shows_its_file) {
    folder.write("docs/letter.txt", "words");
    run("map: {input: docs, steps: [{shell: 'false'}]}");
    for (const std::string command : {"dlq list j", "dlq show j", "report j --output -"}) {
        BOOST_TEST(holds(sh("reprise " + command).out, "docs/letter.txt: Step"));
    }
}

BOOST_AUTO_TEST_CASE(every_example_program_runs) {
    BOOST_TEST(sh("self_healing").out == "2 parties, 30 days' notice\n");
    BOOST_TEST(sh("first_retry").out == "42 on attempt 3\n");
    BOOST_TEST(sh("refresh_token").out == "200 on attempt 2\n");
    BOOST_TEST(sh("fallback_model").out == "Oslo, from model 1\n");
    BOOST_TEST(sh("testing_retries").out == "passed\n");
    BOOST_TEST(holds(sh("tcp_connect").out, "Connected to 127.0.0.1"));
    BOOST_TEST(holds(sh("http_request").err,
                     "HTTP 503 [waiting 1s]\nGet: attempt 2 of 3\nGet: succeeded"));
    BOOST_TEST(sh("durable_job").lines().back().at("output") == 9);
    BOOST_TEST(sh("custom_sink").out == "failures_total{kind=\"network\"} 2\n");
    BOOST_TEST(sh("http_service").out ==
               "200 positive\nThe client left, and its call was cancelled\n");
    BOOST_TEST(
        sh("batch_recovery | grep -c '86 clean, 4 retry only, 9 reprompt only, 1 both'").out ==
        "2\n");
}

BOOST_AUTO_TEST_CASE(the_manual_page_and_the_completion_know_every_command_and_flag) {
    const std::string page =
        text::replace_all(file_text(source_path("example/runner/reprise.1")), "\\-", "-");
    variables["COMPLETION"] = source_path("example/runner/completion.bash");
    const auto completed = [&](const std::string& typed) {
        return sh(text::concat("bash -c '. \"$COMPLETION\"; COMP_WORDS=(reprise ", typed,
                               "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _reprise; "
                               "printf \"%s\\n\" \"${COMPREPLY[@]}\"' | sort"))
            .out;
    };
    const std::string commands =
        sh(R"(under() { reprise $1 --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z]*\) .*/\1/p'; }
           for c in $(under); do under $c | sed "s/^/$c /" | grep . || echo $c; done)")
            .out;
    BOOST_TEST(std::ranges::count(commands, '\n') == 23);
    for (const auto line : text::split(text::trim(commands), '\n')) {
        const std::string command(line);
        BOOST_TEST(completed(command + " --") ==
                       sh("reprise " + command +
                          " --help | grep '^  ' | cut -d' ' -f3 | grep -o -e '--[a-z-]*' "
                          "| sort -u")
                           .out,
                   command);
        BOOST_TEST(holds(completed(command.substr(0, command.size() - 1)),
                         command.substr(command.find(' ') + 1)));
        BOOST_TEST(holds(page, command));
        const std::string flags = completed(command + " --");
        for (const auto flag : text::split(text::trim(flags), '\n')) {
            BOOST_TEST(holds(page, flag));
        }
    }
    run("commands: [{shell: 'true'}]");
    BOOST_TEST(completed("results \"\"") == "j\n");
}

BOOST_AUTO_TEST_CASE(the_version_is_the_same_everywhere) {
    BOOST_TEST(sh("reprise --version").out == "reprise " REPRISE_VERSION_STRING "\n");
    BOOST_TEST(parsed(file_text(source_path("vcpkg.json"))).at("version") ==
               REPRISE_VERSION_STRING);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
