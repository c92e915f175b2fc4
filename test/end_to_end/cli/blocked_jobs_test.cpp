// SPDX-License-Identifier: BSL-1.0

// Failures that every item would meet, and those that only look so.

#include "support/runner.hpp"

#include <atomic>

namespace reprise::test {

struct thirty_items : runner_fixture {
    thirty_items() { sh("seq 30 >i.jsonl"); }

    ran run_map(std::string_view llm, int at_once = 1, std::string_view more = "") const {
        return run(text::concat("map: {input: i.jsonl, max_parallel: ", std::to_string(at_once),
                                ", agent_template: [{llm: {prompt: '${item}', ", llm, "}", more,
                                "}]}"));
    }

    /// The counts of completed and failed items, and of dead letters.
    std::string counts() const {
        return sh("for s in completed failed; do reprise results j | grep -c \"status.:.$s\"; done "
                  "|"
                  "tr '\\n' ' '; reprise dlq list j --json | wc -l | tr -d '\\n'")
            .out;
    }
};

simulated_reply firewall_page() {
    return simulated_reply::raw(403, "<html><h1>Forbidden</h1></html>", "text/html");
}

BOOST_AUTO_TEST_SUITE(cli_suite)

BOOST_FIXTURE_TEST_CASE(a_403_about_the_content_fails_its_item_alone, thirty_items) {
    const loopback_provider provider([](const received_request& seen) {
        return seen.prompt == "1" ? simulated_reply::error(403, "Content violates usage guidelines")
                                  : "hi";
    });
    use(provider);
    BOOST_TEST(holds(run_map("model: openai/m").err, "finished: 29 of 30 completed, 1 failed"));
    BOOST_TEST(provider.requests().size() == 30U);
}

BOOST_FIXTURE_TEST_CASE(items_that_a_firewall_forbids_hold_nobody_up_beyond_one_resume,
                        thirty_items) {
    for (const auto& [first, last] : {std::pair(1, 1), std::pair(1, 12), std::pair(29, 30)}) {
        for (const int at_once : {1, 10}) {
            const loopback_provider provider(
                [first = first, last = last](const received_request& seen) {
                    const int item = std::stoi(seen.prompt);
                    return item >= first && item <= last ? firewall_page() : "hi";
                });
            use(provider);
            run_map("model: openai/m", at_once);
            const int forbidden = last - first + 1;
            const auto resumed = sh("reprise resume j");
            BOOST_TEST(counts() == text::concat(std::to_string(30 - forbidden), " ",
                                                std::to_string(forbidden), " ",
                                                std::to_string(forbidden)),
                       first << " to " << last << ", " << at_once << " at once: " << resumed.err);
        }
    }
}

BOOST_FIXTURE_TEST_CASE(a_firewall_that_forbids_all_stops_the_job_with_no_dead_letter,
                        thirty_items) {
    std::atomic<int> allowed = 0;
    const loopback_provider provider(
        [&](const received_request&) { return allowed-- > 0 ? "hi" : firewall_page(); });
    use(provider);
    for (const int before : {0, 10}) {
        allowed = before;
        BOOST_TEST(holds(run_map("model: openai/m").err, "Forbidden"));
        BOOST_TEST(allowed == -5);
        BOOST_TEST(holds(sh("reprise resume j").err, "stopped"));
        BOOST_TEST(counts() == std::to_string(before) + " 0 0");
        allowed = 30;
        BOOST_TEST(sh("reprise resume j").status == 0);
    }
}

BOOST_FIXTURE_TEST_CASE(an_unknown_model_gives_way_to_its_fallback_or_stops_the_job, thirty_items) {
    const loopback_provider provider([](const received_request& seen) {
        return seen.model == "MODEL" ? simulated_reply::error(404, "not found") : "hi";
    });
    use(provider);
    for (const char* name : {"anthropic/MODEL", "openai/MODEL", "gemini/MODEL"}) {
        const auto result = run_map(text::concat("model: ", name), 1, ", reprompt: {}");
        BOOST_TEST((holds(result.err, "stopped: 0 of 30") && holds(result.err, name)));
        BOOST_TEST(holds(result.err, "asked at " + provider.url()));
    }
    BOOST_TEST(provider.requests().size() == 3U);
    BOOST_TEST(run_map("model: openai/MODEL, fallback_models: [gemini/m]").status == 0);
}

BOOST_FIXTURE_TEST_CASE(an_unknown_model_in_a_batch_stops_the_job_until_one_resume, thirty_items) {
    for (const std::string name : {"openai", "anthropic"}) {
        testing::provider_options options;
        options.intercept_batch_call = [](const received_request& call) {
            return call.target != "/v1/batches/batch_1"
                       ? std::nullopt
                       : std::optional(simulated_reply::raw(
                             200,
                             R"({"id":"batch_1","status":"failed","errors":{"data":[)"
                             R"({"code":"model_not_found","message":"No such model.","line":1}]}})"));
        };
        const loopback_provider provider(
            [](const received_request& seen) {
                return seen.batch_id.ends_with("_1") ? simulated_reply::error(404, "No such model.")
                                                     : "hi";
            },
            options);
        use(provider);
        BOOST_TEST(holds(run_map("run_mode: batch, model: " + name + "/m").err,
                         name + "/m: No such model."));
        BOOST_TEST((provider.batches().size() == 1U && counts() == "0 0 0"));
        BOOST_TEST(sh("reprise resume j").status == 0);
        BOOST_TEST((provider.batches().size() == 2U && counts() == "30 0 0"));
    }
}

BOOST_FIXTURE_TEST_CASE(a_refused_schema_or_limit_costs_no_attempt_online_or_in_a_batch,
                        thirty_items) {
    for (const std::string mode : {"online", "batch"}) {
        for (const std::string name : {"anthropic/m", "openai/o3"}) {
            const loopback_provider provider([](const received_request& seen) {
                return seen.schema.is_null() && text::contains(seen.system, "topic")
                           ? R"({"topic": "tea"})"
                           : simulated_reply::error(400, "Schema is too complex for compilation.");
            });
            use(provider);
            const auto result =
                run_map(text::concat("max_tokens: 9, run_mode: ", mode, ", model: ", name), 10,
                        ", validate: {schema: {properties: {topic: {type: string}}}}");
            BOOST_TEST((result.status == 0 && !text::contains(result.out, "_recovery")),
                       result.err);
            BOOST_TEST(result.err.find("too complex") == result.err.rfind("too complex"));
            BOOST_TEST(holds(result.err, "warning: " + name));
        }
    }
}

BOOST_FIXTURE_TEST_CASE(a_batch_grows_its_limit_and_has_its_nulls_removed, thirty_items) {
    const loopback_provider provider([](const received_request& seen) {
        return text::contains(seen.body, "\"max_tokens\":4096")
                   ? simulated_reply("{", simulated_reply::ending::truncated)
                   : simulated_reply(seen.protocol == "openai" ? R"({"topic": null})" : "{}");
    });
    use(provider);
    for (const std::string name : {"anthropic/m", "openai/m"}) {
        const auto result = run_map("run_mode: batch, model: " + name, 1,
                                    ", validate: {schema: {properties: {topic: {type: string}}}}, "
                                    "reprompt: {max_attempts: 1, on_exhausted: stop}");
        BOOST_TEST((result.status == 0 && result.lines().at(0).at("output") == json::object()),
                   result.err);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
