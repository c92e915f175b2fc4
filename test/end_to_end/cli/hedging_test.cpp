// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(a_workflow_hedges_a_model_that_hangs_and_stores_the_loser) {
    const loopback_provider provider([](const received_request& asked) {
        simulated_reply reply(asked.model);
        reply.delay = asked.model == "slow" ? 1h : 0h;
        return reply;
    });
    use(provider);
    folder.write("in.json", "[1, 2]");
    const ran job = run(R"(
defaults: {hedge: 50ms, deadline: 5m}
map:
  input: in.json
  agent_template:
    - {name: Ask, llm: {model: openai/slow, prompt: x, fallback_models: [anthropic/quick]}}
    - {shell: "echo ${Ask}", hedge: off}
)",
                        "--trace t.jsonl");
    BOOST_TEST(job.status == 0, job.err);
    BOOST_TEST(holds(job.out, R"("status":"completed","item":2,"output":"quick",)"));
    BOOST_TEST(holds(job.err, "attempt 2 of 2, beside a slow one"));
    BOOST_TEST(std::ranges::count(traced("attempt_superseded"), '\n') == 2);
    BOOST_TEST(holds(sh("reprise report j --output r.html; cat r.html").out,
                     "Another attempt gave a result first"));
}

BOOST_AUTO_TEST_CASE(a_deadline_ends_a_command_with_attempts_left) {
    const ran job =
        run("commands: [{shell: sleep 600, deadline: 100ms, retry: {max_attempts: 9}}]");
    BOOST_TEST(job.status == 1);
    BOOST_TEST(holds(job.out, "No result within the deadline of 100ms"));
}

BOOST_AUTO_TEST_CASE(a_concurrency_limit_keeps_a_steps_attempts_apart) {
    folder.write("in.json", "[1, 2, 3, 4, 5, 6]");
    const ran job = run("map: {input: in.json, agent_template: [{shell: 'mkdir busy && sleep 0.02 "
                        "&& rmdir busy', retry: {max_attempts: 1, concurrency_limit: 1}}]}");
    BOOST_TEST(holds(job.err, "6 of 6 completed"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
