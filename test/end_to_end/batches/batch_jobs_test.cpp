// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"
#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {

/// A workflow with a batch step between two commands, and a provider that tells the story of
/// `story_reply`.
struct batch_job_fixture : runner_fixture {
    std::map<int, int> runs;
    std::function<simulated_reply(int book, int run)> answer = story_reply;
    std::function<batch_plan(const received_batch&)> plan;
    std::function<std::optional<simulated_reply>(const received_request&)> intercept;
    std::optional<loopback_provider> provider;

    void prepare(std::string_view model, int books, std::string_view reprompt = "{max_attempts: 2}",
                 std::string_view after = "{shell: 'echo ${Ask.code}'}") {
        runs.clear();
        testing::provider_options behaviour;
        behaviour.plan_batch = [this](const received_batch& batch) {
            return plan ? plan(batch) : batch_plan();
        };
        behaviour.intercept_batch_call = [this](const received_request& call) {
            return intercept ? intercept(call) : std::nullopt;
        };
        provider.emplace(
            [this](const received_request& record) {
                const int book = std::stoi(record.prompt.substr(record.prompt.find('#') + 1));
                return answer(book, ++runs[book]);
            },
            behaviour);
        use(*provider);
        variables["REPRISE_STORE"] = store_under_test(".reprise");
        folder.write(
            "w.yaml",
            text::concat(
                "map:\n  input: i.jsonl\n  agent_template:\n  - {name: Book, shell: 'echo "
                "\"#\"${item}'}\n"
                "  - {name: Ask, llm: {model: ",
                model,
                ", prompt: 'Classify ${Book}', run_mode: batch, poll_interval: 20ms},\n"
                "     validate: {required_fields: [code]}, retry: {max_attempts: 3}, reprompt: ",
                reprompt, "}\n", after.empty() ? "" : "  - ", after));
        sh("rm -rf .reprise; seq 0 " + std::to_string(books - 1) + " >i.jsonl");
    }

    std::string sizes() const {
        std::vector<std::string> all;
        for (const auto& batch : provider->batches()) {
            all.push_back(std::to_string(batch.records));
        }
        return text::join(all, " ");
    }

    /// Each result's status and `_recovery`, without its timestamp.
    std::string results() const {
        return sh(R"(reprise results j | sed 's/,"timestamp":"[^"]*"//')").out;
    }
};

BOOST_FIXTURE_TEST_SUITE(batches_suite, batch_job_fixture)

BOOST_AUTO_TEST_CASE(the_story_runs_between_other_steps_on_both_protocols) {
    for (const char* model : batch_protocols) {
        prepare(model, 100);
        const auto result = sh("reprise run w.yaml --job-id j");
        BOOST_TEST(result.status == 1, result.err);
        BOOST_TEST(sizes() == "100 5 1 10 2");
        BOOST_TEST(holds(result.err, "99 of 100 completed, 1 exhausted"));
        BOOST_TEST(holds(result.err, "Ask: batch round 4 (reprompt)"));
        std::map<std::string, int> needed;
        for (const auto& line : json_lines(results())) {
            const auto recovery = text::json_view(line)["_recovery"];
            ++needed[text::concat(recovery["retry"] ? "retry" : "",
                                  recovery["reprompt"] ? "reprompt" : "")];
            BOOST_TEST(to_json_text(line.at("output")) ==
                       (line.at("item") == 13 ? invalid_book : "\"FIC\""));
        }
        BOOST_TEST((needed == std::map<std::string, int>{
                                  {"", 86}, {"retry", 4}, {"reprompt", 9}, {"retryreprompt", 1}}));
    }
}

BOOST_AUTO_TEST_CASE(a_kill_at_any_call_to_the_provider_changes_no_result_and_repeats_no_batch) {
    for (const char* model : batch_protocols) {
        int calls = 0;
        int kill_at = 0;
        intercept = [&](const received_request&) -> std::optional<simulated_reply> {
            if (++calls == kill_at) {
                ::kill(std::stoi(folder.read("pid")), SIGKILL); // The call still takes effect.
            }
            return std::nullopt;
        };
        prepare(model, 6, "{max_attempts: 2}", "");
        sh("reprise run w.yaml --job-id j");
        const std::string expected = results() + sizes();
        BOOST_TEST(sizes() == "6 5 1 2");
        // Three of the four batches are alike in their stages, so the first and the last are
        // enough.
        const int each = calls / 4;
        for (int stage = 0; stage < 2 * each; ++stage) {
            prepare(model, 6, "{max_attempts: 2}", "");
            calls = 0;
            kill_at = 1 + stage + (stage < each ? 0 : 2 * each);
            const auto result =
                sh("sh -c 'echo $$ >pid; exec reprise run w.yaml --job-id j' >&2; echo $?\n"
                   "until_true '! reprise status j | grep -q running'; reprise resume j >&2");
            BOOST_TEST((result.out == "137\n" && result.status == 0), result.err);
            BOOST_TEST(results() + sizes() == expected, model << " killed at call " << kill_at);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_user_leaves_then_looks_cancels_retrieves_and_resumes) {
    answer = [](int, int) { return valid_book; };
    plan = [](const received_batch& batch) {
        batch_plan made;
        made.held = batch.records == 5;
        made.done_at_cancel = 3;
        return made;
    };
    for (const char* model : batch_protocols) {
        prepare(model, 5, "{}", "");
        BOOST_TEST(sh("reprise run w.yaml --job-id j & job=$!; until_true 'reprise batch status j "
                      "--json | grep -q \\\"id'\n"
                      "reprise batch retrieve j; echo $?; kill -INT $job; wait $job; echo $?")
                       .out == "2\n130\n");
        BOOST_TEST(holds(sh("reprise batch status j").out, "Ask, round 1 (initial), 5 records: "));
        BOOST_TEST(sh("reprise batch retrieve j").out.empty());
        BOOST_TEST(sh("reprise batch cancel j --json").only().at("records") == 5);
        BOOST_TEST(sh("until_true 'reprise batch status j --json | grep -q ended.:true'; reprise "
                      "batch retrieve j")
                       .lines()
                       .size() == 3U);
        BOOST_TEST(
            (sizes() == "5" && text::contains(sh("reprise batch status j").err, "no open batch")));
        BOOST_TEST((sh("reprise resume j").lines().size() == 2U && sizes() == "5 2"));
    }
}

BOOST_AUTO_TEST_CASE(dead_letters_are_retried_online_or_as_a_batch) {
    answer = [](int book, int run) { return book == 0 || run > 2 ? valid_book : invalid_book; };
    prepare("openai/m", 3, "{max_attempts: 1, on_exhausted: stop}");
    BOOST_TEST(holds(sh("reprise run w.yaml --job-id j").err, "1 of 3 completed, 2 failed"));
    BOOST_TEST(sh("reprise dlq retry j 2 --run-mode online").only().at("output") == "FIC");
    BOOST_TEST((sizes() == "3 2" &&
                text::contains(provider->requests().back().prompt, "Missing required")));
    BOOST_TEST((sh("reprise dlq retry j").only().at("output") == "FIC" && sizes() == "3 2 1"));
    BOOST_TEST(std::ranges::count_if(provider->requests(), [](const received_request& seen) {
                   return text::contains(seen.body, "Classify #2\\n\\n[PREVIOUS ATTEMPT FAILED]");
               }) == 1);
}

BOOST_AUTO_TEST_CASE(a_written_raise_stops_the_job_and_loses_nothing_that_was_paid_for) {
    answer = [](int book, int) { return book == 0 ? invalid_book : valid_book; };
    prepare("anthropic/m", 30, "{max_attempts: 1, on_exhausted: raise}");
    BOOST_TEST(holds(sh("reprise run w.yaml --job-id j").err, "Job j stopped"));
    BOOST_TEST(holds(sh("reprise batch retrieve j").err, "Job j stopped"));
    BOOST_TEST(holds(sh("reprise resume j").err, "29 of 30 completed, 1 failed"));
    BOOST_TEST(sizes() == "30 1");
}

BOOST_AUTO_TEST_CASE(a_batch_in_doubt_stops_the_job_until_the_user_decides) {
    std::atomic<bool> down = false;
    answer = [](int, int) { return valid_book; };
    plan = [&](const received_batch&) {
        batch_plan made;
        made.lose_reply = down = true;
        return made;
    };
    intercept = [&](const received_request& call) {
        return down && call.method == "GET" ? std::optional(simulated_reply::error(403))
                                            : std::nullopt;
    };
    prepare("anthropic/m", 2);
    const auto stopped = sh("reprise run w.yaml --job-id j");
    BOOST_TEST((stopped.status == 1 && text::contains(stopped.err, "reprise resume j --settle")),
               stopped.err);
    down = false;
    BOOST_TEST(sh("reprise resume j --settle " + provider->batches().at(0).id).lines().size() ==
               2U);
    BOOST_TEST(sizes() == "2");
}

BOOST_AUTO_TEST_CASE(a_provider_without_batches_is_refused_by_check) {
    prepare("ollama/m", 1);
    BOOST_TEST(holds(sh("reprise check w.yaml").err, "w.yaml:5: "));
    BOOST_TEST(holds(sh("reprise check w.yaml").err, "batch is unsupported for ollama/m"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
