// SPDX-License-Identifier: BSL-1.0

#include "end_to_end/workers/workers_fixture.hpp"

#include <atomic>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(workers_suite, workers_fixture)

BOOST_AUTO_TEST_CASE(workers_share_one_cost_limit_and_use_it_up) {
    std::atomic<int> calls = 0;
    const loopback_provider provider([&](const received_request&) {
        ++calls;
        simulated_reply reply = billed("a", 10, 50);
        reply.delay = 20ms;
        return reply;
    });
    use(provider);
    sh("seq 200 >i.jsonl");
    run("prices: {openai/a: {input: 0, output: 100}}\n"
        "map: {input: i.jsonl, agent_template: [{llm: {model: openai/a, prompt: '${item}', "
        "max_tokens: 100}}]}",
        "--detach --max-cost 0.2");
    work(3);
    const json::value stopped = status();
    BOOST_TEST((calls == 39 && stopped.at("cost") == 0.195 && stopped.at("dead_letters") == 0),
               stopped);
    BOOST_TEST((sh("reprise resume j --max-cost 2").status == 0 && calls == 200));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
