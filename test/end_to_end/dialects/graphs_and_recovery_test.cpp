// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

struct graph_origin_fixture : origin_fixture {
    ran graph(const std::string& steps, const std::string& flags = "") {
        next_job();
        folder.write("g.json5", "// A graph.\n{entrypoint: 'A', steps: [" + steps + "],}");
        return sh("reprise run --config g.json5 --job-id $J " + flags);
    }

    static std::string step(const std::string& name, const std::string& script,
                            const std::string& more) {
        return text::concat("{name: '", name, "', action: {kind: 'Command', script: '", script,
                            "'}, ", more, "},");
    }
};

BOOST_AUTO_TEST_SUITE(dialects_suite)

BOOST_FIXTURE_TEST_CASE(finally_reads_what_pre_gave_the_attempt_that_succeeded_also_after_a_resume,
                        graph_origin_fixture) {
    const std::string hooks =
        R"(pre: 'echo {\\"dir\\": $REPRISE_ATTEMPT}', finally: 'cat >seen', options: {max_retries: 1}, )";
    graph(step("A", "test $REPRISE_ATTEMPT = 2 && echo []", hooks),
          "--entrypoint-value \"{to: 'x', dir: 0}\"");
    BOOST_TEST(folder.read("seen") == "{\"to\":\"x\",\"dir\":2}\n");
    sh("rm seen");
    const ran killed =
        graph(step("A", R"(echo [{\\"kind\\":\\"B\\",\\"value\\":1}])", hooks + "next: ['B']") +
              step("B", "test -e once || { touch once; kill -9 $PPID; }; echo []", ""));
    BOOST_TEST((killed.status != 0 && folder.read("seen").empty()));
    BOOST_TEST((sh("reprise resume $J").status == 0 && folder.read("seen") == "{\"dir\":1}\n"));
}

BOOST_FIXTURE_TEST_CASE(a_remark_from_finally_is_shown_and_a_bad_task_still_fails,
                        graph_origin_fixture) {
    const auto ending = [&](const std::string& script) {
        return graph(step("A", "echo []",
                          "options: {max_retries: 2}, finally: 'echo >>runs; " + script + "'"));
    };
    const ran done = ending("echo cleaned up");
    BOOST_TEST((done.status == 0 && holds(done.err, "cleaned up") && lines_in("runs") == 1U));
    BOOST_TEST(ending("echo {}").status == 0);
    BOOST_TEST(ending("echo [1]").status == 1);
    BOOST_TEST(ending("echo cleaned up; false").status == 1);
}

BOOST_FIXTURE_TEST_CASE(a_first_value_that_does_not_fit_is_bad_input, graph_origin_fixture) {
    const std::string steps = step("A", "echo []", "value_schema: {required: ['to']}");
    for (const char* flags : {"", R"(--entrypoint-value '{"too": 1}')"}) {
        const ran job = graph(steps, flags);
        BOOST_TEST((job.status == 2 && holds(job.err, "--entrypoint-value") &&
                    holds(job.err, "\"to\" is missing")),
                   job.err);
    }
    folder.write("first",
                 "[{kind: 'A', value: {too: +1}}, /* fits */ {kind: 'A', value: {to: .5}},]");
    const ran listed = graph(steps, "--initial-state first");
    BOOST_TEST(
        (listed.status == 1 && holds(listed.out, "skipped") && holds(listed.out, "completed")),
        listed.err);
}

BOOST_FIXTURE_TEST_CASE(a_command_that_fails_is_a_retry_and_no_reprompt, graph_origin_fixture) {
    for (const char* workflow : {"- shell: exit 3", "- claude: 'run: exit 3'"}) {
        const auto recovery = start(workflow).only().at("_recovery").as_object();
        BOOST_TEST((recovery.size() == 1U && recovery.at("retry").at("reason") == "command"));
    }
    const auto both =
        start("- {shell: 'case $REPRISE_ATTEMPT in 1) false;; 2) echo x;; *) echo 1;; esac', "
              "retry: {}, validate: {schema: true}}")
            .only()
            .at("_recovery");
    BOOST_TEST((both.at("retry").at("failures") == 1 && both.at("reprompt").at("attempts") == 2));
}

BOOST_FIXTURE_TEST_CASE(with_reprompt_switched_off_an_invalid_answer_is_paid_for_once,
                        graph_origin_fixture) {
    std::atomic<int> asked = 0;
    const loopback_provider provider([&](const received_request&) {
        return ++asked == 1 ? simulated_reply::error(500) : simulated_reply("no JSON");
    });
    use(provider);
    for (const std::string mode : {"online", "batch"}) {
        asked = 0;
        start(
            "validators: {v: {schema: true}}\n" +
            asking(
                1, 1,
                "retry: {max_attempts: 3}, reprompt: {enabled: false, validation: v}, run_mode: " +
                    mode,
                "poll_interval: 10ms"));
        BOOST_TEST(asked == 2, mode << asked);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
