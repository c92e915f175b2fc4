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

BOOST_AUTO_TEST_CASE(every_example_program_runs) {
    BOOST_TEST(sh("self_healing").out == "2 parties, 30 days' notice\n");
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
    BOOST_TEST(std::ranges::count(commands, '\n') == 21);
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
