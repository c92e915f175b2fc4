// SPDX-License-Identifier: BSL-1.0

#include "support/numbered_jobs.hpp"

namespace reprise::test {

struct changed_workflow_fixture : numbered_jobs_fixture {
    /// Steps from words such as `a` and `N=b`: each logs its letters, and `!` fails until `ok`
    /// exists.
    static std::string steps(std::string_view words) {
        std::vector<std::string> list;
        for (const auto word : text::split(words, ' ')) {
            const auto named = word.find('=');
            const auto work = word.substr(named + 1);
            list.push_back(text::concat(
                "{",
                named != std::string_view::npos
                    ? text::concat("name: ", word.substr(0, named), ", ")
                    : "",
                "shell: '",
                work == "!" ? "test -e ok" : text::concat("echo ", work, " | tee -a log"), "'}"));
        }
        return "[" + text::join(list, ", ") + "]";
    }

    /// What runs when a job that has failed is taken up with a mended file.
    std::string log_after(const std::string& before, const std::string& after,
                          const std::string& command = "resume") {
        sh("rm -f ok");
        BOOST_TEST(start(before).status == 1);
        folder.write("w.yaml", after);
        const auto result =
            sh(": >log; touch ok; reprise " + command + " $J --workflow w.yaml >out && xargs <log");
        return std::string(text::trim(result.status == 0 ? result.out : result.err));
    }
};

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(outputs_follow_their_steps_through_a_mended_file,
                        changed_workflow_fixture) {
    const std::vector<std::array<std::string, 3>> cases{
        {"a ! x${step_1}", "new a x${step_1} y${step_2}", "new xnew ya"},
        {"a b ! ${step_2}", "b ! ${step_1}", "b"},
        {"a b !", "b a ! ${step_1}${step_2}", "ba"},
        {"a x${step_1} c !", "z x${step_1} c !", "z xz"},
        {"a x${step_1} !", "new a x${step_2} !", "new"},
        {"a x${step_1} !", "new a x${step_1} !", "new xnew"},
        {"t a t ! t", "a t ! t", "t"},
        {"t a ! t", "a ! t", "t"},
        {"t t !", "u t !", "u"},
        {"a !", "a b c", "b c"},
        {"a $(cat<${step_1_file}) !", "z $(cat<${step_1_file}) !", "z z"},
        {"a $(cat<${step_1_file}) !", "n a $(cat<${step_2_file}) !", "n"},
        {"a B=x${step_1} !", "z n B=x${step_1} !", "z n xz"},
        {"A=a B=!", "N=n A=changed B=${A}", "n a"},
        {"A=a !", "Renamed=a ${Renamed}", "a"},
        {"a !", "step_1=changed ${step_1}", "a"}};
    for (const auto& [before, after, expected] : cases) {
        const std::string ran_then =
            log_after("commands: " + steps(before), "commands: " + steps(after));
        BOOST_TEST(ran_then == expected, before << " to " << after << ": " << ran_then);
    }
    BOOST_TEST(log_after("setup: " + steps("a !") + "\ncommands: " + steps("x${setup_1}"),
                         "setup: " + steps("new a") + "\ncommands: " + steps("x${setup_2}")) ==
               "new xa");
}

BOOST_FIXTURE_TEST_CASE(a_finished_setup_cannot_be_replaced, changed_workflow_fixture) {
    BOOST_TEST(holds(log_after("setup: " + steps("a") + "\ncommands: " + steps("! ${setup_1}"),
                               "setup: " + steps("b") + "\ncommands: " + steps("! ${setup_1}")),
                     "give it `name: setup_1` to keep its output"));
    folder.write("w.yaml", "setup: " + steps("b c") + "\ncommands: " + steps("! ${setup_1}"));
    BOOST_TEST(holds(sh("reprise resume $J --workflow w.yaml").err, "would never run"));
    BOOST_TEST(sh("reprise resume $J").only().at("output") == "a");
}

BOOST_FIXTURE_TEST_CASE(an_idempotency_key_and_a_history_follow_their_step,
                        changed_workflow_fixture) {
    const std::string keyed = "{shell: 'echo $REPRISE_IDEMPOTENCY_KEY >>keys; false'}";
    log_after("commands: [" + keyed + "]",
              "commands: [{shell: 'echo $REPRISE_IDEMPOTENCY_KEY >>keys'}, " + keyed + "]");
    const std::string logged = folder.read("keys");
    const auto keys = text::split(logged, '\n');
    BOOST_TEST((keys.at(0) == keys.at(2) && keys.at(0) != keys.at(1)));
    BOOST_TEST(sh("reprise dlq show $J | grep -c 'step_2, run'").out == "2\n");
}

BOOST_FIXTURE_TEST_CASE(an_open_batch_follows_its_step_or_the_file_is_refused,
                        changed_workflow_fixture) {
    const std::string ask =
        "llm: {model: openai/m, prompt: 'q${item}', run_mode: batch, poll_interval: 10ms}";
    const std::string first = "{shell: echo first}, ";
    const std::vector<std::pair<std::string, int>> cases{
        {"{shell: echo new >>log}, " + first + "{" + ask + "}", 0},
        {first + "{name: Renamed, " + ask + "}", 0},
        {"{" + ask + "}", 0},
        {"{shell: echo first}", 2},
        {first + "{" + text::replace_all(ask, "q$", "other$") + "}", 2},
        {first + "{llm: {model: ollama/m, prompt: 'q${item}'}}", 2},
        {first + "{llm: {model: gemini/m, prompt: 'q${item}'}}", 2}};
    for (const auto& [mended, status] : cases) {
        testing::provider_options behaviour;
        behaviour.plan_batch = [&](const testing::received_batch&) {
            testing::batch_plan held;
            held.held = true;
            return held;
        };
        loopback_provider provider(script{"answer"}, behaviour);
        use(provider);
        next_job();
        folder.write("w.yaml",
                     "map: {input: i.jsonl, agent_template: [" + first + "{" + ask + "}]}");
        folder.write("m.yaml", "map: {input: i.jsonl, agent_template: [" + mended + "]}");
        sh("seq 10 >i.jsonl; rm -f err; reprise run w.yaml --job-id $J 2>err & until_true 'grep "
           "-qs \"0 of 10 "
           "processed\" err'; kill $!; wait");
        provider.release_batches();
        const auto result = sh("reprise resume $J --workflow m.yaml");
        BOOST_TEST(result.status == status, mended << ": " << result.err);
        BOOST_TEST(
            sh("reprise resume $J >&2; reprise results $J | grep -c '\"output\":\"answer\"'").out ==
                "10\n",
            mended);
        BOOST_TEST(provider.batches().size() == 1U, mended);
    }
    BOOST_TEST(lines_in("log") == 10U);
}

BOOST_FIXTURE_TEST_CASE(a_complaint_about_an_old_schema_is_not_sent_under_a_new_one,
                        changed_workflow_fixture) {
    const loopback_provider provider(script{R"({"sum": 1})"});
    use(provider);
    const auto last_prompt = [&] { return provider.requests().back().prompt; };
    folder.write("s.json", R"({"required": ["total"]})");
    start(asking(1, 1, "validate: {schema: s.json}"));
    folder.write("s.json", R"({"required": ["count"]})");
    BOOST_TEST(holds(sh("reprise dlq retry $J").err,
                     "s.json has changed, but the job runs its stored copy; --workflow "));
    BOOST_TEST(holds(last_prompt(), "total"));
    const auto before = provider.requests().size();
    sh("reprise dlq retry $J --workflow w.yaml");
    BOOST_TEST(provider.requests().at(before).prompt == "1");

    next_job();
    folder.write("w.yaml", asking(1, 1,
                                  "name: A, validate: {required_fields: [total]}, refine: "
                                  "{initial_delay: 1h, max_delay: 1h}"));
    sh("reprise run w.yaml --job-id $J 2>err & until_true 'grep -qs waiting err'; kill $!; wait; "
       "sed -i s/total/sum/ w.yaml");
    BOOST_TEST((sh("reprise resume $J --workflow w.yaml").status == 0 && last_prompt() == "1"));
}

BOOST_FIXTURE_TEST_CASE(one_prompt_to_two_models_is_two_steps, changed_workflow_fixture) {
    const loopback_provider provider([](const received_request& seen) { return seen.model; });
    use(provider);
    const std::string a = "{llm: {model: openai/a, prompt: P}}, ";
    const std::string b = "{llm: {model: openai/b, prompt: P}}, ";
    const std::string failing = "{shell: 'false'}]";
    BOOST_TEST(log_after("commands: [" + a + failing,
                         "commands: [" + b + a + "{shell: 'echo ${step_1} ${step_2} >log'}]") ==
               "b a");
    BOOST_TEST(log_after("commands: [" + a + b + failing,
                         "commands: [" + b + "{shell: 'echo ${step_1} >log'}]") == "b");
    BOOST_TEST(provider.requests().size() == 4U);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
