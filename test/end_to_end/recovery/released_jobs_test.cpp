// SPDX-License-Identifier: BSL-1.0

// Jobs that earlier releases left; see test/data/README.md.

#include "store/sql/job_rows.hpp"
#include "support/numbered_jobs.hpp"
#include "text/json/json_writer.hpp"

namespace reprise::test {

struct released_fixture : runner_fixture {
    bool on_postgres = variables["REPRISE_STORE"] != ".reprise";

    explicit released_fixture(const std::string& name) {
        const std::string stored = source_path("test/data/" + name);
        variables["MORNING"] = "late";
        if (on_postgres) {
            postgres_server::sql(variables["REPRISE_STORE"], "\\i '" + stored + ".sql'");
        } else {
            sh("mkdir .reprise; cp '" + stored + ".db' .reprise/reprise.db");
        }
    }

    job_store store() const {
        return job_store(on_postgres ? variables.at("REPRISE_STORE")
                                     : (folder.path() / ".reprise").string());
    }

    std::int64_t stored_format() const { return detail::open_store(store(), false)->format; }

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
    std::optional<simulated_reply> old_batch(const received_request& call, int format) const {
        if (call.target.ends_with("/batches/batch_old")) {
            return simulated_reply::raw(
                200, R"({"id":"batch_old","status":"completed","output_file_id":"file_out",)"
                     R"("request_counts":{"total":3,"completed":3,"failed":0}})");
        }
        // Of each format, on SQLite and on PostgreSQL: the batch's tag, and its first task.
        constexpr std::array batches{
            std::pair("lvidte2zstp3lezd-", 12), std::pair("titsaa0jpnelj0nz-", 1),
            std::pair("esuhuk5jiv2klad2-", 14), std::pair("hvfv202zcgeehixz-", 1)};
        const auto [tag, first] = batches.at((format == 1 ? 0U : 2U) + (on_postgres ? 1U : 0U));
        std::string lines;
        for (int item = 1; item <= 3; ++item) {
            lines += text::concat(
                R"({"custom_id":")", tag, std::to_string(first + item - 1),
                R"(","response":{"status_code":200,"body":{"choices":[{"finish_reason":"stop",)"
                R"("message":{"content":"paid )",
                std::to_string(item), "\"}}]}}}\n");
        }
        return call.target.ends_with("/file_out/content")
                   ? std::optional(simulated_reply::raw(200, lines))
                   : std::nullopt;
    }
};

/// The same jobs, as each release has left them.
template <int Format>
struct released_stages : released_fixture {
    static constexpr int format = Format;
    released_stages() : released_fixture("stages-format-" + std::to_string(Format)) {}
};
using released_formats = std::tuple<released_stages<1>, released_stages<2>>;

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_AUTO_TEST_CASE_TEMPLATE(released_jobs_resume_in_every_stage, Store, released_formats) {
    const Store old;
    if (Store::format == 1) { // That release kept no piped items before the setup.
        const auto without_items = old.sh("reprise resume setup");
        BOOST_TEST((without_items.status == 2 && holds(without_items.err, "pipe them in again")));
    }
    BOOST_TEST(old.outputs_of("echo [1,2] | reprise resume setup") == "early 1,early 2");
    const std::string items = old.outputs_of("reprise resume items");
    const std::string key = Store::format == 1 ? "1cae35eb9be5ed1a7f145432a7e2adff,"
                                               : "20d7a05cc45dcd8f11a4eee6d0fc514a,";
    BOOST_TEST((items.starts_with("first 2 2 " + (old.on_postgres ? "" : key)) &&
                holds(items, ",first 3 late 1 ")),
               items);
    BOOST_TEST(holds(old.sh("reprise resume reduce").err, "early 3\n"));
    BOOST_TEST(old.outputs_of("reprise dlq retry letters --exhausted --keep-finished") ==
               "first 2,first 3");
    BOOST_TEST(holds(old.sh("reprise resume graph").err, "finished: 3 of 3 completed"));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_released_jobs_open_batch_is_read_under_a_changed_workflow, Store,
                              released_formats) {
    Store old;
    testing::provider_options behaviour;
    behaviour.intercept_batch_call = [&](const received_request& call) {
        return old.old_batch(call, Store::format);
    };
    const loopback_provider provider(script{"paid twice"}, behaviour);
    old.use(provider);
    BOOST_TEST(holds(old.sh("reprise batch status batch").out, "batch_old"));
    BOOST_TEST(old.stored_format() == Store::format); // Reading changes nothing.
    old.folder.write("w.yaml",
                     "map: {agent_template: [{shell: 'true'}, {shell: 'echo first ${item} "
                     "$MORNING'}, {llm: {model: openai/m, prompt: '${step_2}', run_mode: batch}}, "
                     "{shell: 'echo ${step_2} ${step_3}'}]}");
    BOOST_TEST(old.outputs_of("reprise resume batch --workflow w.yaml") ==
               "first 1 paid 1,first 2 paid 2,first 3 paid 3");
    BOOST_TEST((provider.batches().empty() && old.stored_format() == job_store::format_version));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(released_jobs_can_be_removed_but_for_one_with_an_open_batch, Store,
                              released_formats) {
    const Store old;
    BOOST_TEST(
        holds(old.sh("reprise forget letters --where 'item == 2' --yes").err, "Forgot 1 item"));
    BOOST_TEST(holds(old.sh("reprise forget graph --where 'kind != 1' --yes").err,
                     "remove the whole job"));
    BOOST_TEST(
        holds(old.sh("reprise forget batch --where 'item == 2' --yes").err, "has an open batch"));
    const ran removed = old.sh("reprise rm --older-than 0s --yes");
    BOOST_TEST((removed.status == 1 && holds(removed.err, "'batch' has an open batch")));
    BOOST_TEST(old.sh("reprise status --json").only().at("id") == "batch");
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_released_job_shows_the_outputs_of_its_earlier_steps, Store,
                              released_formats) {
    const Store old;
    BOOST_TEST(old.sh("reprise results letters").lines().at(0).at("steps").at("step_1") ==
               "first 1");
    BOOST_TEST(old.stored_format() == Store::format);
}

BOOST_AUTO_TEST_CASE(a_released_jobs_answers_are_reused_by_the_schema_in_its_workflow) {
    for (const auto& [field, calls] :
         {std::pair("maximum: 6", 0U), std::pair("description: in cents", 1U)}) {
        released_fixture old("paid-format-2");
        const loopback_provider provider(script{R"({"n": 3})"});
        old.use(provider);
        old.folder.write("w.yaml", text::concat("map: {agent_template: [{llm: {model: openai/a, "
                                                "prompt: '${item}', max_tokens: 100}, "
                                                "validate: {schema: {properties: {n: {",
                                                field, "}}}}}]}"));
        BOOST_TEST(old.outputs_of("echo [1] | reprise run w.yaml --input - --reuse paid") ==
                   (calls == 0 ? R"({"n":1})" : R"({"n":3})"));
        BOOST_TEST(provider.requests().size() == calls);
    }
}

BOOST_AUTO_TEST_CASE(a_store_is_not_upgraded_under_an_older_release_that_is_running) {
    const released_stages<2> old;
    const auto store = detail::open_store(old.store(), false);
    // As that release takes the job `items`.
    BOOST_REQUIRE(open_job(*store, "items").has_value());
    if (old.on_postgres) {
        store->database().run("UPDATE workers SET expires_at = now() + interval '1 hour', "
                              "backend = pg_backend_pid() WHERE job = $1",
                              store->job);
    } else {
        BOOST_REQUIRE(store->try_take_job());
    }
    const ran refused = old.sh("reprise resume reduce");
    BOOST_TEST((refused.status == 2 && holds(refused.err, "an older Reprise is running a job")));
    BOOST_TEST((old.stored_format() == 2 && old.sh("reprise results letters").lines().size() == 3));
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
