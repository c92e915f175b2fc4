// SPDX-License-Identifier: BSL-1.0

#include "end_to_end/workers/workers_fixture.hpp"
#include "store/sql/job_rows.hpp"
#include "store/store_backend.hpp"
#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(workers_suite, workers_fixture)

/// The start of a command that waits until the job has three workers.
constexpr const char* when_three = "until [ -e three ] || { [ $(reprise status j | grep -c "
                                   "^Worker) = 3 ] && touch three; }; do sleep 0.02; done; ";

BOOST_AUTO_TEST_CASE(a_worker_elsewhere_needs_only_the_store_and_the_runners_file_is_whole) {
    folder.write("home/s.json", R"({"type": "integer"})");
    folder.write(
        "home/w.yaml",
        "setup: [{name: Base, shell: seq 4 >i.jsonl; echo 10}]\nmap: {input: i.jsonl, "
        "agent_template: [{shell: 'echo $((${Base} + ${item}))', validate: {schema: s.json}}]}");
    const auto result = sh("cd home; reprise run w.yaml --job-id j --detach --output ../o; cd ..; "
                           "rm -r home; reprise worker j");
    BOOST_TEST((result.status == 0 && result.lines().size() == 4 && lines_in("o") == 0),
               result.err);
    BOOST_TEST(sh("reprise resume j; tail -1 o").only().at("output") == 14);
}

BOOST_AUTO_TEST_CASE(a_limit_on_failures_counts_those_of_all_workers) {
    detach(text::concat(
               "max_failures: 6\nmap: {input: i.jsonl, max_parallel: 1, agent_template: [{shell: '",
               when_three, "false'}]}"),
           50);
    BOOST_TEST(holds(work(3).err, "reaches max_failures"));
    const auto failed = status().at("failed").as_int64();
    BOOST_TEST((failed >= 6 && failed <= 8 && status().at("state") == "stopped"), failed);
    sh("reprise resume j");
    BOOST_TEST(status().at("failed") == failed + 6);
}

BOOST_AUTO_TEST_CASE(the_breaker_opens_for_all_workers_on_failures_that_none_had_alone) {
    detach(text::concat("circuit_breaker: {failure_threshold: 3, timeout: 1h}\nmap: {input: "
                        "i.jsonl, max_parallel: 1, "
                        "agent_template: [{shell: '",
                        when_three, "false'}]}"),
           50);
    sh("for n in 1 2 3; do reprise worker j 2>>err & all=\"$all $!\"; done; until_true 'grep -q "
       "\"circuit open\" err'\n"
       "until_true '[ $(reprise status j | grep -c \"holds 0\") = 3 ]'; kill $all; wait");
    const auto failed = status().at("failed").as_int64();
    BOOST_TEST((failed >= 3 && failed <= 5), failed);
}

BOOST_AUTO_TEST_CASE(a_rate_limit_and_a_providers_wait_hold_across_workers) {
    std::vector<time_point> calls;
    const loopback_provider provider([&](const received_request&) {
        calls.push_back(std::chrono::steady_clock::now());
        return calls.size() == 21 ? simulated_reply::error(429).with_header("retry-after", "2")
                                  : "ok";
    });
    use(provider);
    detach(text::concat(
               "map: {input: i.jsonl, max_parallel: 2, agent_template: [{shell: '", when_three,
               "sleep 0.2'}, "
               "{llm: {model: openai/m, prompt: a, requests_per_minute: 360}, retry: {}}]}"),
           28);
    BOOST_TEST(work(3).lines().size() == 28U);
    BOOST_REQUIRE(provider.requests().size() == 29U);
    // Six a second: after each worker's first call, fifteen more take two and a half seconds.
    BOOST_TEST(to_seconds(calls[17] - calls[0]) > 2.2);
    // At most the other two workers' calls are on their way when the refusal comes.
    BOOST_TEST(to_seconds(calls[23] - calls[20]) > 1.9);
}

BOOST_AUTO_TEST_CASE(a_graph_runs_finally_once_after_its_last_descendant) {
    folder.write("g.json", R"json({"entrypoint": "Root", "steps": [
      {"name": "Root", "next": ["Leaf"], "finally": {"kind": "Command", "script": "wc -l <leaves >>finals"},
       "action": {"kind": "Command", "script": "echo \"[$(seq -s, -f '{\"kind\":\"Leaf\",\"value\":%g}' 60)]\""}},
      {"name": "Leaf", "next": [], "action": {"kind": "Command", "script": "sleep 0.05; echo x >>leaves; echo []"}}]})json");
    sh("reprise run g.json --job-id j --detach");
    BOOST_TEST(work(3, "--max-parallel 2").lines().size() == 61U);
    BOOST_TEST(folder.read("finals") == "60\n");
}

BOOST_AUTO_TEST_CASE(one_worker_owns_a_batch_and_another_takes_it_over) {
    testing::provider_options behaviour;
    behaviour.plan_batch = [](const received_batch&) {
        batch_plan made;
        made.polls_in_progress = 60;
        return made;
    };
    const loopback_provider provider(script{valid_book}, behaviour);
    use(provider);
    detach("map: {input: i.jsonl, agent_template: [{llm: {model: openai/m, prompt: 'a ${item}', "
           "run_mode: batch, poll_interval: 30ms}}]}",
           40);
    const auto result =
        sh("reprise worker j --lease 500ms 2>err & owner=$!; until_true 'grep -q submitted err'\n"
           "for n in 1 2; do reprise worker j --lease 500ms & done; kill -9 $owner; wait");
    BOOST_TEST((result.lines().size() == 40 && provider.batches().size() == 1), result.err);
}

BOOST_AUTO_TEST_CASE(an_idle_worker_takes_no_share_of_a_rate_limit) {
    detach("map: {input: i.jsonl, agent_template: [{shell: 'true'}]}", 2);
    std::array<std::unique_ptr<detail::store_backend>, 3> three;
    for (auto& one : three) {
        one = detail::open_store(job_store(url), false);
        detail::open_job(*one, "j");
        one->write([&] { one->registry()->enlist(30s, [] {}); }, {});
    }
    const auto sharing_after_claim = [&](std::size_t who, std::int64_t tasks) {
        int workers = 0;
        three.at(who)->write(
            [&] {
                three.at(who)->queue().claim({detail::job_stage::items, 0, tasks, false});
                workers = three.at(who)->registry()->look().workers;
            },
            {});
        return workers;
    };
    BOOST_TEST(sharing_after_claim(0, 1) == 3);
    BOOST_TEST(sharing_after_claim(0, 1) == 1);
    BOOST_TEST(sharing_after_claim(1, 1) == 2);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
