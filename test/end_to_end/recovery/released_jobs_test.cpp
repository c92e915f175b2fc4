// SPDX-License-Identifier: BSL-1.0

// Jobs that earlier releases left; see test/data/README.md.

#include "support/numbered_jobs.hpp"
#include "text/json_writer.hpp"

namespace reprise::test {

struct released_fixture : runner_fixture {
    bool on_postgres = variables["REPRISE_STORE"] != ".reprise";

    explicit released_fixture(const std::string& name = "stages-format-1") {
        const std::string stored = source_path("test/data/" + name);
        variables["MORNING"] = "late";
        if (on_postgres) {
            postgres_server::sql(variables["REPRISE_STORE"], "\\i '" + stored + ".sql'");
        } else {
            sh("mkdir .reprise; cp '" + stored + ".db' .reprise/reprise.db");
        }
    }

    /// The outputs of the results that a command prints, in order.
    std::string outputs_of(const std::string& command) const {
        const auto result = sh(command + " >out && sort out");
        BOOST_TEST(result.status == 0, result.err);
        std::vector<std::string> all;
        for (const auto& line : result.lines()) {
            all.push_back(text::to_plain_text(line.at("output")));
        }
        return text::join(all, ",");
    }

    /// What the provider says of the batch that the job left open, now that it has ended.
    std::optional<simulated_reply> old_batch(const received_request& call) const {
        if (call.target.ends_with("/batches/batch_old")) {
            return simulated_reply::raw(
                200, R"({"id":"batch_old","status":"completed","output_file_id":"file_out",)"
                     R"("request_counts":{"total":3,"completed":3,"failed":0}})");
        }
        std::string lines;
        for (int item = 1; item <= 3; ++item) {
            lines += text::concat(
                R"({"custom_id":")", on_postgres ? "titsaa0jpnelj0nz-" : "lvidte2zstp3lezd-",
                std::to_string(on_postgres ? item : item + 11),
                R"(","response":{"status_code":200,"body":{"choices":[{"finish_reason":"stop",)"
                R"("message":{"content":"paid )",
                std::to_string(item), "\"}}]}}}\n");
        }
        return call.target.ends_with("/file_out/content")
                   ? std::optional(simulated_reply::raw(200, lines))
                   : std::nullopt;
    }
};

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(released_jobs_resume_in_every_stage, released_fixture) {
    const auto without_items = sh("reprise resume setup");
    BOOST_TEST((without_items.status == 2 && holds(without_items.err, "pipe them in again")));
    BOOST_TEST(outputs_of("echo [1,2] | reprise resume setup") == "early 1,early 2");
    const std::string items = outputs_of("reprise resume items");
    BOOST_TEST((items.starts_with(on_postgres ? "first 2 2 "
                                              : "first 2 2 1cae35eb9be5ed1a7f145432a7e2adff,") &&
                holds(items, ",first 3 late 1 ")),
               items);
    BOOST_TEST(holds(sh("reprise resume reduce").err, "early 3\n"));
    BOOST_TEST(outputs_of("reprise dlq retry letters --exhausted --keep-finished") ==
               "first 2,first 3");
    BOOST_TEST(holds(sh("reprise resume graph").err, "finished: 3 of 3 completed"));
}

BOOST_FIXTURE_TEST_CASE(a_released_jobs_open_batch_is_read_under_a_mended_workflow,
                        released_fixture) {
    testing::provider_options behaviour;
    behaviour.intercept_batch_call = [this](const received_request& call) {
        return old_batch(call);
    };
    const loopback_provider provider(script{"paid twice"}, behaviour);
    use(provider);
    folder.write(
        "w.yaml",
        "map: {agent_template: [{shell: 'true'}, {shell: 'echo first ${item} $MORNING'}, {llm: "
        "{model: "
        "openai/m, prompt: '${step_2}', run_mode: batch}}, {shell: 'echo ${step_2} ${step_3}'}]}");
    BOOST_TEST(outputs_of("reprise resume batch --workflow w.yaml") ==
               "first 1 paid 1,first 2 paid 2,first 3 paid 3");
    BOOST_TEST(provider.batches().empty());
}

BOOST_FIXTURE_TEST_CASE(released_jobs_can_be_removed_but_for_one_with_an_open_batch,
                        released_fixture) {
    BOOST_TEST(holds(sh("reprise forget letters --where 'item == 2' --yes").err, "Forgot 1 item"));
    BOOST_TEST(
        holds(sh("reprise forget graph --where 'kind != 1' --yes").err, "remove the whole job"));
    BOOST_TEST(
        holds(sh("reprise forget batch --where 'item == 2' --yes").err, "has an open batch"));
    const ran removed = sh("reprise rm --older-than 0s --yes");
    BOOST_TEST((removed.status == 1 && holds(removed.err, "'batch' has an open batch")));
    BOOST_TEST(sh("reprise status --json").only().at("id") == "batch");
}

BOOST_AUTO_TEST_CASE(a_store_of_format_2_keeps_its_costs_and_answers_and_resumes) {
    released_fixture old("paid-format-2");
    const loopback_provider provider([](const received_request&) { return billed(R"({"n": 3})"); });
    old.use(provider);
    BOOST_TEST(holds(old.sh("reprise forget paid --where 'item == 8' --yes").err,
                     "1 item, 2 failed attempts and 2 stored answers"));
    BOOST_TEST(old.outputs_of("reprise resume paid") == R"({"n":3})");
    const json::value status = old.sh("reprise status paid --json").only();
    BOOST_TEST((status.at("completed") == 3 && status.at("cost") == 0.05 &&
                status.at("counted_cost") == 0.05));
    BOOST_TEST(old.outputs_of("reprise results reuser") == R"({"n":2})");
    BOOST_TEST(old.outputs_of("reprise resume careless") == "[redacted]");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
