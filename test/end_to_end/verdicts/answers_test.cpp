// SPDX-License-Identifier: BSL-1.0

// Where an answer may mean two things, or the model did not see the whole question, the step asks
// again or fails.

#include "support/verdicts.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(verdicts_suite, verdict_fixture)

BOOST_AUTO_TEST_CASE(a_prompt_that_the_server_has_counted_only_a_part_of_fails) {
    const auto judged = [&](std::string_view piece, std::string_view usage) {
        folder.write("i.csv",
                     text::concat("id,text\n1,a",
                                  text::join(std::vector(90'000 / piece.size(), piece), ""),
                                  "z\n"));
        answer_with({simulated_reply::raw(
            200,
            text::concat(
                R"({"choices": [{"finish_reason": "stop", "message": {"content": "ok"}}], "usage": {"prompt_tokens": )",
                usage, "}}"))});
        return outcome_of(map_of(model_step("retry: {}")));
    };
    for (const char* prose : {"The cat sat on a mat. ", "Кошка сидела на ковре. "}) {
        BOOST_TEST(holds(judged(prose, "2050"),
                         "(context_length: not retried): the server counted only 2050"));
        BOOST_TEST(calls() == 1U);
    }
    for (const char* usage :
         {"22000", "0", R"(50, "prompt_tokens_details": {"cached_tokens": 22000})"}) {
        BOOST_TEST(judged("The cat sat on a mat. ", usage) == R"("ok")");
    }
    for (const char* padding : {" ", "=-", "─", "x"}) {
        BOOST_TEST(judged(padding, "2050") == R"("ok")");
    }
}

BOOST_AUTO_TEST_CASE(a_cut_answer_is_asked_again_only_if_it_repeats_itself) {
    using ending = simulated_reply::ending;
    const std::string workflow = map_of(model_step("validate: {schema: true}, retry: {}",
                                                   "prompt: '${item.text}', max_tokens: 20"));
    answer_with({{R"(["tea", "jam", "mi)", ending::truncated}, R"(["tea"])"});
    BOOST_TEST(holds(outcome_of(workflow), "max_tokens, which is 20. Raise max_tokens."));
    BOOST_TEST(calls() == 1U);
    sh("sed -i s/20/200/ w.yaml; reprise dlq retry $J --workflow w.yaml");
    BOOST_TEST(provider->requests().at(1).prompt == "first");

    answer_with(
        {{"[" + text::join(std::vector(12, std::string_view(R"("tea", )")), ""), ending::truncated},
         R"(["tea"])"});
    BOOST_TEST(outcome_of(workflow) == R"(["tea"])");
    BOOST_TEST(holds(provider->requests().at(1).prompt, "Say each thing once"));
}

BOOST_AUTO_TEST_CASE(an_answer_with_no_finish_reason_is_cut_if_it_has_used_all_its_tokens) {
    const auto judged = [&](std::string_view tokens) {
        answer_with({simulated_reply::raw(
            200,
            text::concat(
                R"({"choices": [{"message": {"content": "tea, ja"}}], "usage": {"completion_tokens": )",
                tokens, "}}"))});
        return outcome_of(map_of(model_step("", "prompt: '${item.text}', max_tokens: 20")));
    };
    BOOST_TEST(holds(judged("20"), "max_tokens"));
    BOOST_TEST(judged("19") == R"("tea, ja")");
}

BOOST_AUTO_TEST_CASE(an_empty_answer_fails_unless_it_is_allowed_or_calls_a_tool) {
    answer_with({" \n", "Paris"});
    BOOST_TEST(outcome_of(map_of(model_step("retry: {}"))) == R"("Paris")");
    answer_with({""});
    BOOST_TEST(holds(outcome_of(map_of(model_step(""))), "The response is empty."));
    BOOST_TEST(holds(outcome_of(map_of(model_step("run_mode: batch",
                                                  "prompt: '${item.text}', poll_interval: 1ms"))),
                     "The response is empty."));
    BOOST_TEST(outcome_of(map_of(model_step("allow_empty: true"))) == R"("")");
    BOOST_TEST(outcome_of(map_of(model_step("", "prompt: '${item.text}', allow_empty: true"))) ==
               R"("")");
    answer_with({simulated_reply::call("go", "{}")});
    BOOST_TEST(
        holds(outcome_of(map_of(model_step("", "prompt: '${item.text}', tools: [{name: go}]"))),
              R"("name":"go")"));
}

BOOST_AUTO_TEST_CASE(reasoning_is_no_part_of_a_plain_answer) {
    for (const char* answer :
         {"<think>France?</think>Paris", "France?\n</think>\n\nParis", "[THINK]Hm[/THINK] Paris",
          "<|channel|>analysis<|message|>Hm<|end|><|start|>assistant<|channel|>final<|message|>"
          "Paris<|return|>"}) {
        answer_with({answer});
        BOOST_TEST(outcome_of(map_of(model_step(""))) == R"("Paris")");
    }
    for (const std::string kept : {"Write <think> and </think>.", "It ends in `</think>`.",
                                   "<analysis>Hm</analysis> Paris"}) {
        answer_with({kept});
        BOOST_TEST(outcome_of(map_of(model_step(
                       "", "prompt: 'Use <analysis> tags: ${item.text}'"))) == "\"" + kept + "\"");
    }
    for (const char* message :
         {R"("content": null, "reasoning": "Paris")", R"("content": "<think>Paris</think>")"}) {
        answer_with({simulated_reply::raw(
            200, text::concat(R"({"choices": [{"finish_reason": "stop", "message": {)", message,
                              "}}]}"))});
        BOOST_TEST(holds(outcome_of(map_of(model_step("validate: {schema: true}"))),
                         "returned only reasoning"));
    }
}

BOOST_AUTO_TEST_CASE(garbled_text_is_taken_only_where_the_request_holds_it) {
    const std::string workflow = map_of(model_step("validate: {schema: true}, retry: {}"));
    answer_with({R"(["d\\u00e9j\\u00e0"])", R"(["déjà"])"});
    BOOST_TEST(outcome_of(workflow) == R"(["déjà"])");
    folder.write("i.csv", R"(id,text)"
                          "\n"
                          R"(1,Copy d\u00e9j\u00e0)");
    answer_with({R"(["d\\u00e9j\\u00e0"])"});
    BOOST_TEST(outcome_of(workflow) == R"(["d\\u00e9j\\u00e0"])");
}

BOOST_AUTO_TEST_CASE(a_confidence_above_one_is_asked_again) {
    answer_with({R"({"confidence": 30})", R"({"confidence": 1})"});
    BOOST_TEST(outcome_of(map_of(model_step("validate: {confidence_floor: 0.8}, retry: {}"))) ==
               R"({"confidence":1})");
    BOOST_TEST(holds(provider->requests().at(1).prompt, "a number from 0 to 1, found 30"));
}

BOOST_AUTO_TEST_CASE(a_label_needs_no_quotes_and_its_choices_reach_structured_output) {
    for (const std::string model : all_protocols) {
        const std::string workflow = text::replace_all(
            map_of(model_step("validate: {schema: {enum: [positive, negative]}}")), "openai/a",
            model);
        for (const char* answer :
             {"positive", "**Positive.**", R"("positive")", R"({"value": "positive"})"}) {
            if (answer[0] == '{' && model == "gemini/m") {
                continue; // It takes the choices as they are.
            }
            answer_with({answer});
            BOOST_TEST(outcome_of(workflow) == R"("positive")", model << ": " << answer);
            BOOST_TEST(holds(to_json_text(provider->requests().at(0).schema),
                             R"(["positive","negative"])"));
        }
        answer_with({"not positive"});
        BOOST_TEST(holds(outcome_of(workflow), R"(expected one of ["positive","negative"])"));
    }
}

BOOST_AUTO_TEST_CASE(formats_hold_for_answers_unless_that_is_turned_off) {
    const char* schema = "schema: {properties: {day: {format: date}}}}";
    answer_with({R"({"day": "next Tuesday"})"});
    BOOST_TEST(
        holds(outcome_of(map_of(model_step(text::concat("validate: {", schema)))), "YYYY-MM-DD"));
    BOOST_TEST(outcome_of(map_of(model_step(text::concat("validate: {assert_format: false, ",
                                                         schema)))) == R"({"day":"next Tuesday"})");
    const json_schema dates(parsed(R"({"format": "date"})"));
    BOOST_TEST((dates.violations("soon").empty() && !validator().schema(dates).parse(R"("soon")")));
}

BOOST_AUTO_TEST_CASE(a_bare_retry_waits_for_a_service_and_not_for_an_invalid_answer) {
    answer_with({"no JSON", simulated_reply::error(503), "{}"});
    start(map_of(model_step("validate: {schema: true}, retry: {max_delay: 10ms}")),
          "--trace t.jsonl");
    const auto failures = json_lines(traced("retry_attempt"));
    BOOST_TEST(failures.at(0).at("delay_s").to_number<double>() == 0);
    BOOST_TEST(failures.at(1).at("delay_s").to_number<double>() > 0.008);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
