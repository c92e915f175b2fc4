// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps.hpp>

#include "support/jobs.hpp"
#include "support/providers.hpp"

namespace reprise::test {
namespace {

/// A backend of a user's own, with a key and perhaps with batches.
class keyed_backend final : public backend {
public:
    explicit keyed_backend(std::shared_ptr<batch_api> batches = nullptr)
        : batches_(std::move(batches)) {}

    const std::string& name() const noexcept override { return answers_.name(); }
    asio::awaitable<backend_reply> send(const model_request& request,
                                        std::string_view feedback) override {
        return answers_.send(request, feedback);
    }
    std::shared_ptr<batch_api> batch_interface() const override { return batches_; }
    std::vector<std::string> secrets() const override { return {"own-key-0123456789"}; }

private:
    testing::scripted_backend answers_{{std::string("online")}};
    std::shared_ptr<batch_api> batches_;
};

struct steps_fixture : job_fixture {
    step_scope scope{surroundings()};
    job_definition job = job_over(2, {});

    step_surroundings surroundings() const {
        step_surroundings around;
        around.directory = folder.path();
        around.variables["WHO"] = "Ada";
        around.outside = [](const std::string& name) {
            return std::string(name == "OPENAI_API_KEY" ? "sk-0123456789" : "");
        };
        return around;
    }

    /// Runs the job, and gives its items' outputs.
    std::string outputs() {
        finish(run_job(job, store, options));
        std::vector<std::string> all;
        store.for_each_result(options.id, [&](const item_result& result) {
            all.push_back(result.error.empty() ? to_json_text(result.output) : result.error);
        });
        return text::join(all, " ");
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(steps_suite)

BOOST_FIXTURE_TEST_CASE(a_step_sees_the_setup_the_item_and_steps_of_ones_own, steps_fixture) {
    job.setup.push_back(shell_step(scope.for_setup(job), "Day", "echo Monday"));
    job.steps.push_back(step_of("Twice", [](step_context& at) -> outcome<json::value> {
        return json::object{{"is", at.item().as_int64() * 2}};
    }));
    job.steps.push_back(
        shell_step(scope.for_items(job), "Say", "echo ${Day} ${WHO} ${item} ${Twice.is}"));
    job.reduce.push_back(shell_step(scope.for_reduce(job), "Sum", "echo ${Day} ${map.total} >sum"));
    BOOST_TEST(outputs() == R"("Monday Ada 1 2" "Monday Ada 2 4")");
    BOOST_TEST(folder.read("sum") == "Monday 2\n");
}

BOOST_FIXTURE_TEST_CASE(a_bad_setting_is_refused_with_its_step_and_its_name, steps_fixture) {
    const model asked(std::make_shared<keyed_backend>());
    job.steps.push_back(shell_step(scope.for_items(job), "First", "true"));
    const auto items = scope.for_items(job);
    BOOST_TEST(thrown_by([&] { return llm_step(items, "A", {asked, "${Frist.x}"}); }) ==
               "step 'A': prompt: unknown variable ${Frist.x}; did you mean 'First'?");
    BOOST_TEST(
        holds(thrown_by([&] { return shell_step(scope.for_reduce(job), "A", "cat ${First}"); }),
              "shell: unknown variable ${First}: the step First has no output at this point"));
    BOOST_TEST(holds(thrown_by([&] {
                         return shell_step(scope.for_commands(job), "A", "true",
                                           {validator(), "echo ${item.x}"});
                     }),
                     "validate.command: unknown variable ${item.x}: only the steps of a map"));
    BOOST_TEST(holds(thrown_by([&] { return shell_step(items, "A", " "); }), "may not be blank"));
    BOOST_TEST(holds(thrown_by([&] { return agent_step(items, "A", agent_options("clod"), "hi"); }),
                     "agent: 'clod' is not a built-in agent"));
    llm_step_options batched(asked, "hi");
    batched.as_batch = true;
    BOOST_TEST(holds(thrown_by([&] { return llm_step(items, "A", batched); }),
                     "as_batch: the model has no batch interface"));
    BOOST_TEST(holds(thrown_by([&] {
                         return fallback_step(shell_step(items, "A", "true", {}, retry_policy()));
                     }),
                     "a fallback runs once"));
}

BOOST_FIXTURE_TEST_CASE(an_agent_is_told_what_a_command_rejected_and_is_a_phases_member,
                        steps_fixture) {
    const agent_options echoing("echoing", {"cat"});
    const output_rules rules(validator::plain_text(), "grep -q FAILED || { echo Louder; exit 1; }");
    job = job_over(1, {});
    std::vector<step> members{
        agent_step(scope.for_items(job), "one", echoing, "Greet ${WHO}", rules, retry_policy())};
    job.steps.emplace_back("Phase", std::move(members), phase_options());
    const std::string said = outputs();
    for (const char* part : {R"({"status":"done","agents":{"one")", "Greet Ada", "Louder"}) {
        BOOST_TEST(holds(said, part));
    }
}

BOOST_FIXTURE_TEST_CASE(fallbacks_and_a_handler_take_over_from_a_failed_step, steps_fixture) {
    const auto falling = retry_policy::once().on_exhaustion(exhaustion::fallback);
    job.steps.push_back(shell_step(scope.for_items(job), "A", "false", {}, falling));
    job.steps.back().fallback = fallback_value(7);
    const auto items = scope.for_items(job);
    job.steps.push_back(shell_step(items, "B", "false", {}, falling));
    job.steps.back().fallback =
        fallback_step(shell_step(items, "B", "[ ${item} = 1 ] && echo ${A}"));
    job.errors.choose_action = failure_handler(scope, "cat >letter; echo skip");
    BOOST_TEST(outputs().starts_with(R"("7" )"));
    BOOST_TEST((statuses() == "1:completed 2:failed" && letters().empty()));
    BOOST_TEST(holds(folder.read("letter"), "Its fallback failed too"));
}

BOOST_FIXTURE_TEST_CASE(a_graph_follows_its_transitions_and_refuses_unknown_ones, steps_fixture) {
    graph_step split("Split", R"(echo '[{"kind": "Leaf", "value": 1}]')");
    split.next = {"Leaf"};
    split.finally = "echo done >finally";
    graph_step leaf("Leaf");
    BOOST_TEST(holds(thrown_by([&] { return task_graph(scope, {split}); }), "unknown step 'Leaf'"));
    BOOST_TEST(holds(thrown_by([&] { return task_graph(scope, {leaf}); }), "a script or a pool"));
    BOOST_TEST(holds(thrown_by([&] { return task_graph(scope, {leaf, leaf}); }), "two steps"));
    leaf.pool = agent_options("quiet", {"echo", "[]"});
    job.graph = task_graph(scope, {split, leaf});
    job.items = [](const auto& add) { add(parsed(R"({"kind": "Split", "value": 0})")); };
    BOOST_TEST(outputs() == R"([{"kind":"Leaf","value":1}] [])");
    BOOST_TEST(folder.read("finally") == "done\n");
}

BOOST_FIXTURE_TEST_CASE(the_keys_of_providers_and_of_ones_own_backend_are_hidden, steps_fixture) {
    job = job_over(1, {});
    const model asked(std::make_shared<keyed_backend>());
    job.steps.push_back(llm_step(scope.for_items(job), "Ask", {asked, "hi"}));
    job.steps.push_back(
        shell_step(scope.for_items(job), "Leak", "echo ${Ask} own-key-0123456789 sk-0123456789"));
    BOOST_TEST(outputs() == R"("online [redacted] [redacted]")");
}

BOOST_FIXTURE_TEST_CASE(a_backend_of_ones_own_runs_in_the_batches_that_it_offers, steps_fixture) {
    const loopback_provider provider(script{"batched"});
    const model hosted = model_client(context.get_executor(), provider.network()).model("openai/m");
    llm_step_options asking(model(std::make_shared<keyed_backend>(make_batch_api(hosted))),
                            "${item}");
    asking.as_batch = true;
    asking.poll_interval = 1ms;
    job.steps.push_back(llm_step(scope.for_items(job), "Ask", asking));
    BOOST_TEST(outputs() == R"("batched" "batched")");
    BOOST_TEST(provider.batches().size() == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_batch_makes_no_request_only_to_count_its_records, steps_fixture) {
    const loopback_provider provider(script{"batched"});
    int made = 0;
    job = job_over(1, {step("Ask", step_action())});
    auto batch = std::make_shared<batch_step>(
        model_client(context.get_executor(), provider.network()).model("openai/m"),
        [&made](step_context&) -> asio::awaitable<outcome<model_request>> {
            ++made;
            co_return model_request("hi");
        },
        [](step_context&, const model_reply& reply) -> asio::awaitable<outcome<json::value>> {
            co_return json::value(reply.text);
        });
    batch->poll_interval = 1ms;
    job.steps.back().batch = batch;
    BOOST_TEST(outputs() == R"("batched")");
    BOOST_TEST(made == 3); // To park the task, to send it, and to read its result.
}

BOOST_FIXTURE_TEST_CASE(a_model_that_offers_batches_can_be_asked_online_in_a_phase, steps_fixture) {
    const loopback_provider provider(script{"online"});
    const model hosted = model_client(context.get_executor(), provider.network()).model("openai/m");
    job = job_over(1, {});
    std::vector<step> members{llm_step(scope.for_items(job), "one", {hosted, "hi"})};
    job.steps.emplace_back("Phase", std::move(members), phase_options());
    BOOST_TEST(holds(outputs(), R"("one":{"status":"done","output":"online"})"));
}

BOOST_FIXTURE_TEST_CASE(a_stores_url_that_is_not_used_may_be_broken, steps_fixture) {
    step_surroundings around;
    around.outside = [](const std::string& name) {
        return std::string(name == "REPRISE_STORE" ? "postgres://me:p/w@host/db" : "");
    };
    job = job_over(1, {shell_step(step_scope(around), "A", "echo postgres://me:p/w@host/db")});
    BOOST_TEST(outputs() == R"("[redacted]")");
}

BOOST_FIXTURE_TEST_CASE(a_batch_step_refuses_a_deadline_and_a_hedge, steps_fixture) {
    const loopback_provider provider(script{"a"});
    llm_step_options asked(
        model_client(context.get_executor(), provider.network()).model("openai/m"), "hi");
    asked.as_batch = true;
    for (const auto& racing :
         {retry_policy().deadline(1h), retry_policy().hedge(hedge::fixed(1s))}) {
        BOOST_TEST(
            holds(thrown_by([&] { return llm_step(scope.for_items(job), "A", asked, racing); }),
                  "how long a batch takes"));
        job = job_over(1, {llm_step(scope.for_items(job), "A", asked)});
        job.steps[0].policy = racing;
        BOOST_TEST(holds(thrown_by([&] { return outputs(); }), "how long a batch takes"));
    }
}

BOOST_FIXTURE_TEST_CASE(a_key_in_a_requests_headers_is_hidden_in_commands, steps_fixture) {
    const loopback_provider provider(script{"a"});
    llm_step_options asked(
        model_client(context.get_executor(), provider.network()).model("openai/m"), "hi");
    asked.request.headers["Gateway-Auth"] = "Bearer gateway-0123456789";
    job = job_over(
        1, {llm_step(scope, "A", asked), shell_step(scope, "B", "echo gateway-0123456789")});
    BOOST_TEST(outputs() == R"("[redacted]")");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
