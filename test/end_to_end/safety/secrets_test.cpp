// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

struct secret_fixture : origin_fixture {
    const std::string token = "ghp_0123456789abcdef";

    secret_fixture() {
        variables["GITHUB_TOKEN"] = token;
        variables["SORT_KEY"] = "created_at";
    }

    /// Whether the run has shown it, or any file holds it.
    bool has_leaked(const ran& job, const std::string& value) const {
        return text::contains(job.out + job.err, value) ||
               sh("grep -rlF -e '" + value + "' .").status == 0;
    }
};

BOOST_AUTO_TEST_SUITE(safety_suite)
BOOST_FIXTURE_TEST_SUITE(secrets_cases, secret_fixture)

BOOST_AUTO_TEST_CASE(a_token_that_a_command_prints_reaches_no_store_trace_result_or_prompt) {
    const loopback_provider provider(script{"try again"});
    use(provider);
    const ran job = start(R"(commands:
- shell: 'echo $GITHUB_TOKEN by $SORT_KEY; echo $GITHUB_TOKEN >&2; false'
  retry: {max_attempts: 2, backoff: none, repair: {llm: {model: openai/a, prompt: '${shell.output}'}}})",
                          "--trace t.jsonl -v");
    BOOST_TEST((holds(job.out, "[redacted] by created_at") && !has_leaked(job, token)));
    BOOST_TEST(holds(provider.requests().at(0).prompt, "[redacted] by created_at"));
    BOOST_TEST(!text::contains(provider.requests().at(0).body, token));
}

BOOST_AUTO_TEST_CASE(a_step_that_would_read_where_a_secret_was_fails_and_says_why) {
    const std::string prints = R"({name: A, validate: {schema: true},
        shell: 'printf ''{"t": "%s", "n": 1}'' $GITHUB_TOKEN'})";
    const std::string reads = "{shell: 'echo ${A.t} >used'}";
    folder.write("i.jsonl", "1\n");
    for (const std::string& workflow :
         {text::concat("commands: [", prints, ", ", reads, "]"),
          text::concat("setup: [", prints, "]\nmap: {input: i.jsonl, agent_template: [", reads,
                       "]}"),
          text::concat("map: {input: i.jsonl, agent_template: [", prints,
                       "]}\nreduce: [{shell: 'echo ${map.results} >used'}]"),
          std::string("map: {input: printenv GITHUB_TOKEN, agent_template: [{shell: touch used}]}"),
          std::string(R"(entrypoint: A
steps:
- {name: A, next: [B], action: {kind: Command, script: 'printf ''[{"kind": "B", "value": "%s"}]'' $GITHUB_TOKEN'}}
- {name: B, next: [], action: {kind: Command, script: 'touch used; echo []'}})")}) {
        const ran job = start(workflow);
        BOOST_TEST((job.status == 1 && holds(job.err, "it held a secret")), workflow << job.err);
        BOOST_TEST((!has_leaked(job, token) && sh("test -e used").status == 1), workflow);
    }
    const ran harmless =
        start("commands: [" + prints +
              ", {name: B, shell: 'echo [redacted]'}, {shell: 'echo ${A.n} ${B}'}]");
    BOOST_TEST((outputs() == "1 [redacted]" && harmless.only().at("redacted") == true));
}

BOOST_AUTO_TEST_CASE(a_secret_is_refused_in_the_workflow_and_hidden_under_any_name_that_env_gives) {
    BOOST_TEST(holds(check("env: {DEPLOY_TOKEN: abcdefghijk}\ncommands: [{shell: a}]").err,
                     "w.yaml:1: DEPLOY_TOKEN: a key may not be written in the file"));
    variables["PLAIN"] = "value-of-plain";
    const ran job = start("env: {DB_PASSWORD: '${PLAIN}'}\ncommands: [{shell: echo $PLAIN}]");
    BOOST_TEST((outputs() == "[redacted]" && !has_leaked(job, "value-of-plain")));
}

BOOST_AUTO_TEST_CASE(a_secret_that_colours_split_is_hidden_and_its_variable_is_named) {
    const ran job = start("commands: [{shell: printenv GITHUB_TOKEN | grep --color=always ghp_}, "
                          "{shell: 'echo ${step_1}'}]");
    BOOST_TEST(!has_leaked(job, "0123456789abcdef"));
    BOOST_TEST(
        holds(start("commands: [{shell: printenv GITHUB_TOKEN}, {shell: 'echo ${step_1}'}]").out,
              "the value of GITHUB_TOKEN"));
}

BOOST_AUTO_TEST_CASE(a_secret_in_a_prompt_does_not_come_back_in_an_answer_or_an_error) {
    const loopback_provider provider([](const received_request& asked) {
        return asked.prompt.starts_with("bad")
                   ? simulated_reply::raw(400, "cannot do " + asked.prompt)
                   : billed(asked.prompt);
    });
    use(provider);
    for (const std::string word : {"bad", "good"}) {
        const ran job =
            start("env: {T: '${GITHUB_TOKEN}'}\ncommands: [{llm: {model: openai/a, prompt: '" +
                      word + " ${T}'}}, {shell: 'echo ${step_1}'}]",
                  "--trace t");
        BOOST_TEST((holds(job.out, word == "bad" ? "bad [redacted]" : "it held a secret") &&
                    !has_leaked(job, token)));
    }
    BOOST_TEST(holds(sh("reprise rm $J").err, "0 stored answers"));
}

BOOST_AUTO_TEST_CASE(one_retried_command_keeps_secrets_out_of_its_trace) {
    const ran job = sh("reprise retry --backoff none --trace t.jsonl -- sh -c "
                       "'echo $GITHUB_TOKEN; false'");
    BOOST_TEST((job.out == token + "\n" && holds(traced("retry_attempt"), "[redacted]")));
    BOOST_TEST(!text::contains(folder.read("t.jsonl"), token));
}

BOOST_AUTO_TEST_CASE(a_key_that_a_server_echoes_with_escapes_is_hidden) {
    const std::string echo = R"({"detail": "\u0073imulated\u002dkey-0123456789"})";
    for (const auto& reply :
         {billed(echo), simulated_reply::raw(400, echo), simulated_reply::raw(200, echo),
          simulated_reply::raw(200, "<" + echo)}) {
        const loopback_provider provider(script{reply});
        use(provider);
        const ran job =
            start("commands: [{llm: {model: openai/a, prompt: x}, validate: {schema: true}}]",
                  "--trace t");
        BOOST_TEST((holds(job.out, "[redacted]") && !has_leaked(job, "key-0123456789")));
    }
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
