// SPDX-License-Identifier: BSL-1.0

// Every answer that was paid for can be seen, and no stale one stands.

#include "support/verdicts.hpp"
#include "text/json/json_writer.hpp"

namespace reprise::test {

/// The model labels an item with its text, until it is told that the label is wrong. A prompt that
/// starts with `say` is answered with its rest.
struct labelling_fixture : verdict_fixture {
    labelling_fixture() {
        folder.write("i.csv", "id,text\n1,red\n2,blue\n3,green\n");
        answer_by([](const received_request& asked) -> simulated_reply {
            if (asked.prompt.starts_with("say ")) {
                return asked.prompt.substr(4);
            }
            const std::string first_word =
                asked.prompt.substr(0, asked.prompt.find_first_of(" \n"));
            return text::concat(R"({"label": ")",
                                text::contains(asked.prompt, "expected") ? "green" : first_word,
                                "\"}");
        });
    }

    static std::string classify(std::string_view label = "enum: [red, blue, green]",
                                std::string_view prompt = "${item.text}") {
        return model_step(
            text::concat(
                "name: Classify, validate: {schema: {required: [label], properties: {label: {",
                label, "}}}}, reprompt: {max_attempts: 2, on_exhausted: stop}"),
            text::concat("prompt: '", prompt, "'"));
    }

    ran resume_with(const std::string& workflow, std::string_view command = "resume") const {
        folder.write("w.yaml", workflow);
        return sh(text::concat("reprise ", command, " $J --workflow w.yaml"));
    }

    /// What `pointer` leads to in each stored result.
    std::string stored(std::string_view pointer) const {
        std::vector<std::string> all;
        for (const auto& line : sh("reprise results $J").lines()) {
            all.push_back(text::to_plain_text(line.at_pointer(pointer)));
        }
        return text::join(all, ",");
    }
};

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(the_output_of_every_step_is_in_the_results_the_table_and_the_report,
                        labelling_fixture) {
    const ran job =
        start(map_of(classify() + ", {shell: echo unnamed}, " +
                     model_step("name: Reply", "prompt: 'say a ${Classify.label} one'")));
    BOOST_TEST(
        job.lines().at(0).at("steps") ==
        parsed(R"({"Classify": {"label": "red"}, "step_2": "unnamed", "Reply": "a red one"})"));
    BOOST_TEST(sh("reprise results $J").out == job.out);
    BOOST_TEST(table().starts_with(
                   "id,text,Classify.label,output,status,error\n1,red,red,a red one,completed,\n"),
               table());
    BOOST_TEST(holds(sh("reprise report $J --output r.html; cat r.html").out, "<b>Classify</b>"));

    start(map_of(classify() + ", {shell: 'false'}"));
    BOOST_TEST(stored("/steps/Classify/label") == "red,blue,green");
    BOOST_TEST(holds(table(), "1,red,red,failed,"));
    BOOST_TEST(!holds(start(map_of(classify())).out, "steps"));
}

BOOST_FIXTURE_TEST_CASE(the_answers_of_setup_and_reduce_are_shown, labelling_fixture) {
    const ran job = start(map_of(
        "{shell: 'true'}",
        text::concat("setup: [", model_step("name: Plan", "prompt: say a plan"), "]\nreduce: [",
                     model_step("name: Sum", "prompt: 'say ${map.total} in all'"),
                     ", {shell: 'true'}]")));
    BOOST_TEST((holds(job.err, "The answer of Sum:\n3 in all\n") && holds(job.err, "a plan")),
               job.err);
    const json::value status = sh("reprise status $J --json").only();
    BOOST_TEST((status.at("reduce") == parsed(R"({"Sum": "3 in all"})") &&
                status.at("setup").at("Plan") == "a plan"));
    BOOST_TEST(holds(sh("reprise report $J --output r.html; cat r.html").out, "3 in all"));
}

BOOST_FIXTURE_TEST_CASE(stored_outputs_that_fail_new_rules_are_asked_again_with_their_readers,
                        labelling_fixture) {
    const std::string rest = ", {name: Shout, shell: 'echo ${Classify.label}!'}, {name: Other, "
                             "shell: 'echo ${item.id} >>others'}";
    start(map_of(classify() + rest), "--limit 2");
    const ran job = resume_with(map_of(classify("enum: [blue, green]") + rest));
    BOOST_TEST((job.status == 0 && holds(job.err, "fail the new rules and run again: 1")), job.err);
    BOOST_TEST(stored("/steps/Shout") == "green!,blue!,green!");
    BOOST_TEST((calls() == 5 && lines_in("others") == 3), calls());

    const ran again = resume_with(map_of(classify("enum: [black]") + rest));
    BOOST_TEST((again.status == 1 && standing() == "0 0 3"), again.err);
}

BOOST_FIXTURE_TEST_CASE(a_step_whose_prompt_was_edited_runs_again_for_items_that_have_not_ended,
                        labelling_fixture) {
    const auto workflow = [](std::string_view word) {
        return map_of(model_step("name: Ask", text::concat("prompt: 'say ", word, " ${item.id}'")) +
                      ", {shell: 'test ${item.id} = 1 -o -e go || { kill -INT $PPID; sleep 60; }; "
                      "echo ${Ask}'}");
    };
    BOOST_TEST(start(workflow("old")).status == 130);
    folder.write("go", "");
    const ran job = resume_with(workflow("new"));
    BOOST_TEST(stored("/output") == "old 1,new 2,new 3");
    BOOST_TEST(
        holds(job.err, "Items that ended under an earlier prompt, schema or list of steps: 1"));
    BOOST_TEST(sh("reprise status $J --json").only().at("outdated") == 1);
}

BOOST_FIXTURE_TEST_CASE(a_step_that_runs_again_on_another_value_has_another_idempotency_key,
                        labelling_fixture) {
    const std::string keep = ", {shell: 'grep -qs $REPRISE_IDEMPOTENCY_KEY kept || echo "
                             "${Classify.label} $REPRISE_IDEMPOTENCY_KEY >>kept'}";
    start(map_of(classify() + keep));
    resume_with(map_of(classify("enum: [blue, green]") + keep));
    BOOST_TEST(sh("cut -d' ' -f1 kept | xargs").out == "red blue green green\n");
}

BOOST_FIXTURE_TEST_CASE(a_failed_list_of_commands_resumes_under_new_rules_and_prompts,
                        labelling_fixture) {
    const auto workflow = [](std::string_view label, std::string_view prompt) {
        return text::concat("[", classify(label, prompt),
                            ", {shell: 'test -e go && echo ${Classify.label}'}]");
    };
    for (const auto& [changed, output] : {std::pair(workflow("enum: [green]", "red"), "green"),
                                          std::pair(workflow("", "blue"), "blue")}) {
        sh("rm -f go");
        BOOST_TEST(start(workflow("", "red")).status == 1);
        folder.write("go", "");
        BOOST_TEST(resume_with(changed).only().at("output") == output);
    }
}

BOOST_FIXTURE_TEST_CASE(no_answer_of_setup_or_reduce_stands_against_new_rules, labelling_fixture) {
    const auto workflow = [](std::string_view stage, std::string_view label,
                             std::string_view prompt = "red") {
        return map_of("{shell: 'true'}", text::concat(stage, ": [", classify(label, prompt), "]"));
    };
    start(workflow("setup", ""), "--limit 1");
    for (const auto& changed :
         {workflow("setup", "", "blue"), workflow("setup", "enum: [green]")}) {
        const ran refused = resume_with(changed);
        BOOST_TEST((refused.status == 2 && holds(refused.err, "setup has finished") &&
                    standing() == "1 2 0"),
                   refused.err);
    }
    BOOST_TEST((resume_with(workflow("setup", "enum: [red]")).status == 0 && calls() == 1));

    start(workflow("reduce", ""));
    BOOST_TEST(holds(resume_with(workflow("reduce", "enum: [green]")).err, R"({"label":"green"})"));
}

BOOST_FIXTURE_TEST_CASE(a_step_that_is_removed_leaves_every_answer_in_the_results,
                        labelling_fixture) {
    start(map_of(classify() + ", " + model_step("name: Reply", "prompt: 'say ${item.id}'")));
    resume_with(map_of(classify()));
    BOOST_TEST(stored("/steps/Classify/label") == "red,blue,green");
    BOOST_TEST(stored("/steps/former Reply") == "1,2,3");
}

BOOST_FIXTURE_TEST_CASE(what_a_schema_tells_the_model_is_part_of_a_reused_request,
                        labelling_fixture) {
    const auto calls_under = [&](std::string_view label, const std::string& flags = "") {
        const std::size_t before = calls();
        const ran job = start(map_of(classify(label)), "--reuse j1 " + flags);
        BOOST_TEST(text::contains(job.err, "or descriptions: 3. A new run with --reuse-anyway") ==
                       (calls() > before),
                   job.err);
        return calls() - before;
    };
    start(map_of(classify("enum: [red, blue, green], description: in dollars")));
    BOOST_TEST(calls_under("description: in dollars, enum: [green, red, blue], maxLength: 9") ==
               0U);
    for (const char* label :
         {"enum: [red, blue, green], description: in cents",
          "enum: [red, blue, green, pink], description: in dollars",
          "enum: [red, blue, green], description: in dollars}, optional: {type: string"}) {
        BOOST_TEST(calls_under(label) == 3U, label);
        BOOST_TEST(calls_under(label, "--reuse-anyway") == 0U, label);
    }
}

BOOST_FIXTURE_TEST_CASE(reduce_runs_again_under_a_new_key_when_a_result_has_changed,
                        labelling_fixture) {
    start(map_of("{shell: 'test ${item.id} = 1 -o -e ${item.id}'}",
                 "reduce: [{shell: 'echo ${map.successful} $REPRISE_IDEMPOTENCY_KEY >>totals'}]"));
    const auto totals = [&] { return sh("cut -d' ' -f1 totals | xargs").out; };
    BOOST_TEST((sh("reprise dlq retry $J").status == 1 && totals() == "1\n"));

    BOOST_TEST(holds(sh("touch 2; reprise dlq retry $J 2").err, "Reduce will run again"));
    BOOST_TEST(totals() == "1 2\n");

    BOOST_TEST(holds(sh("touch 3; reprise dlq retry $J --no-reduce").err,
                     "Reduce has not seen these results"));
    BOOST_TEST(totals() == "1 2\n");
    BOOST_TEST(!holds(sh("reprise dlq retry $J --reduce").err, "has not seen"));
    sh("reprise dlq retry $J --reduce; reprise resume $J");
    BOOST_TEST(totals() == "1 2 3 3\n");
    BOOST_TEST(sh("cut -d' ' -f2 totals | sort -u | wc -l").out == "4\n");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
