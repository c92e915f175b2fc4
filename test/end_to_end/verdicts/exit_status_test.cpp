// SPDX-License-Identifier: BSL-1.0

// Exit status 0 means that everything asked for was done, or that the workflow allows what was not.

#include "support/verdicts.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(verdicts_suite, verdict_fixture)

BOOST_AUTO_TEST_CASE(an_exhausted_item_fails_the_job_unless_return_last_is_written_out) {
    folder.write("i.csv", "id,text\n1,bad\n2,good\n");
    const auto started = [&](std::string_view more) {
        return start(map_of(model_step(text::concat(
            "validate: {schema: {properties: {n: {maximum: 7}}}}, reprompt: {max_attempts: 2", more,
            "}"))));
    };
    answer_by([](const received_request& asked) {
        return asked.prompt.starts_with("bad") ? R"({"n": 9})" : R"({"n": 1})";
    });
    const ran bare = started("");
    BOOST_TEST((bare.status == 1 && holds(bare.err, "1 of 2 completed, 1 exhausted")), bare.err);
    BOOST_TEST(holds(table(), "id,text,n,status,error\n1,bad,,exhausted,"));
    BOOST_TEST(sh("reprise resume $J").status == 1);
    BOOST_TEST(sh("reprise dlq retry $J --exhausted").status == 1);

    BOOST_TEST(started(", on_exhausted: return_last").status == 0);
    BOOST_TEST(holds(table(), "1,bad,9,exhausted,"));

    answer_with({simulated_reply::error(400)});
    const ran unanswered = started("");
    BOOST_TEST((unanswered.status == 1 && holds(unanswered.err, "0 of 2 completed")),
               unanswered.err);
}

BOOST_AUTO_TEST_CASE(an_exhausted_step_of_setup_or_reduce_stops_the_job) {
    answer_with({"no JSON"});
    for (const char* stage : {"setup", "reduce"}) {
        const auto started = [&](std::string_view block) {
            return start(map_of(
                "{shell: 'true'}",
                text::concat(stage, ": [",
                             model_step(text::concat("validate: {schema: true}, reprompt: ", block),
                                        "prompt: a"),
                             "]")));
        };
        const ran bare = started("{}");
        BOOST_TEST((bare.status == 1 && holds(bare.err, "It stopped because")), bare.err);
        BOOST_TEST(started("{on_exhausted: return_last}").status == 0);
    }
}

BOOST_AUTO_TEST_CASE(a_batch_whose_records_are_lost_fails_the_job) {
    answer_with({simulated_reply("x").with_fate(testing::record_fate::dropped)});
    const auto started = [&](std::string_view more) {
        return start(
            map_of(model_step(text::concat("retry: {max_attempts: 1", more, "}"),
                              "prompt: '${item.text}', run_mode: batch, poll_interval: 10ms")));
    };
    const ran lost = started("");
    BOOST_TEST((lost.status == 1 && holds(lost.err, "0 of 1 completed, 1 exhausted")), lost.err);
    BOOST_TEST(started(", on_exhausted: return_last").status == 0);
}

BOOST_AUTO_TEST_CASE(a_graph_whose_first_tasks_are_skipped_fails) {
    folder.write("first.json", R"([{"kind": "A", "value": {}}])");
    const ran job = start("steps: [{name: A, value_schema: {required: [to]}, next: [], action: "
                          "{kind: Command, script: 'echo []'}}]",
                          "--initial-state first.json");
    BOOST_TEST((job.status == 1 && holds(job.out, "skipped")), job.err);
}

BOOST_AUTO_TEST_CASE(a_boolean_capture_is_true_or_false_and_nothing_else) {
    const auto captured = [&](std::string_view printed) {
        return outcome_of(map_of(
            text::concat("{shell: 'echo ", printed, "', capture: ok, capture_format: boolean}")));
    };
    BOOST_TEST(captured("true") == "true");
    BOOST_TEST(captured("False") == "false");
    for (const char* other : {"0", "no", "", "1", "trueish", "falsehood"}) {
        BOOST_TEST(holds(captured(other), "not true or false"));
    }
}

BOOST_AUTO_TEST_CASE(a_step_fails_if_it_reads_an_output_that_was_altered) {
    for (const auto& [command, how] :
         {std::pair("head -c 17000000 /dev/zero | tr -c a a", "is larger than the limit of 16 MiB"),
          std::pair("cat latin1", "has bytes that are not UTF-8")}) {
        folder.write("latin1", "caf\xE9");
        const std::string first = text::concat("{name: A, shell: '", command, "'}, ");
        for (const char* reader :
             {"{shell: 'wc -c <${A_file}'}", "{write_file: {path: out, content: '${A}'}}"}) {
            BOOST_TEST(holds(outcome_of(map_of(first + reader)), how));
        }
        const ran unread = start(map_of(first + "{shell: echo done}"));
        BOOST_TEST((unread.status == 0 && unread.only().at("altered") == json::array{"A"}));
        const ran in_setup =
            start(map_of("{shell: 'wc -c <${A_file}'}", text::concat("setup: [", first, "]")));
        BOOST_TEST((in_setup.status == 1 && holds(in_setup.out, how)), in_setup.err);
    }
}

BOOST_AUTO_TEST_CASE(an_item_that_gives_the_request_nothing_is_skipped_and_is_no_failure) {
    folder.write("i.csv", "id,text,note\n1,,a\n2,\" \u00A0\",b\n3,real,c\n");
    answer_with({"ok"});
    const ran job = start(
        map_of(model_step("", "prompt: 'Row ${item.id}: ${item.text}'") + ", {shell: echo later}"));
    BOOST_TEST((job.status == 0 && holds(job.err, "1 of 3 completed, 2 skipped") && calls() == 1),
               job.err);
    BOOST_TEST(holds(job.out, "${item.text} is blank"));
    BOOST_TEST(
        holds(sh("reprise check w.yaml 2>&1").out, "2 of 3 items will skip a step as blank"));

    for (const char* prompt :
         {"prompt: '${item.text} ${item.note}'", "prompt: '${item.text:-none}'"}) {
        BOOST_TEST(
            holds(start(map_of(model_step("", prompt))).out, R"({"id":"1","status":"completed")"));
    }
}

BOOST_AUTO_TEST_CASE(an_item_goes_on_past_a_blank_step_if_a_later_one_has_work) {
    folder.write("i.csv", "id,title,body\n1,,world\n");
    answer_with({"ok"});
    const auto after_title = [&](std::string_view prompt) {
        return outcome_of(
            map_of(text::concat(model_step("name: Title", "prompt: '${item.title}'"),
                                ", {name: Copy, shell: 'echo ${item.body}'}, ",
                                model_step("", text::concat("prompt: '", prompt, "'")))));
    };
    BOOST_TEST(after_title("${item.body}") == R"("ok")");
    BOOST_TEST(after_title("${Copy}") == R"("ok")");
    BOOST_TEST(after_title("${Title}").starts_with("skipped"));
    BOOST_TEST(after_title("${item.title} ${Title}").starts_with("skipped"));
    BOOST_TEST(calls() == 2U);
}

BOOST_AUTO_TEST_CASE(a_file_with_no_text_fails_under_an_empty_default) {
    folder.write("docs/a.txt", "words");
    folder.write("docs/b.png", png_bytes);
    answer_with({"ok"});
    const std::string workflow = map_of(model_step("", "prompt: '${item.text:-}'"));
    const ran job = start(workflow, "--input docs");
    BOOST_TEST((job.status == 1 && holds(job.out, "the file has no text") && calls() == 1),
               job.err);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
