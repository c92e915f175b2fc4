// SPDX-License-Identifier: BSL-1.0

// Quotes, examples and probabilities in a job.

#include "support/verdicts.hpp"

namespace reprise::test {

struct right_answer_fixture : verdict_fixture {
    static constexpr std::string_view moods =
        "schema: {required: [mood], properties: {mood: {enum: [good, bad, odd]}}}";

    right_answer_fixture() { folder.write("i.csv", "id,text\n1,Zoë <b>likes</b> Green Tea.\n"); }

    static std::string quoting(std::string_view more = "") {
        return map_of(model_step(text::concat(
            "retry: {max_attempts: 2}, validate: {quotes: {from: '${item.text}', fields: [who, "
            "what]}",
            more, "}")));
    }

    /// The model `a` is as sure as the item's text says, and any other nearly certain.
    void answer_with_probabilities() {
        answer_by([](const received_request& asked) {
            return simulated_reply(R"({"mood": "good"})")
                .with_probability("good", asked.model == "a" ? std::stod(asked.prompt) : 0.85);
        });
    }

    static std::string with_floor(std::string_view floor, std::string_view llm = "") {
        return map_of(
            model_step(text::concat("retry: {max_attempts: 3}, validate: {min_probability: ", floor,
                                    ", ", moods, "}"),
                       text::concat("prompt: '${item.text}'", llm)));
    }
};

BOOST_AUTO_TEST_SUITE(verdicts_suite)
BOOST_FIXTURE_TEST_SUITE(right_answers, right_answer_fixture)

BOOST_AUTO_TEST_CASE(a_result_has_its_quotes_and_the_report_marks_them) {
    answer_with({R"({"who": "Somebody", "what": "green tea"})", R"({"who": "Zoë"})"});
    const json::value result = start(quoting()).only();
    BOOST_TEST(result.at("output") == parsed(R"({"who": "Zoë", "what": "Green Tea"})"));
    BOOST_TEST(
        result.at_pointer("/quotes/1") ==
        parsed(
            R"({"field": "what", "text": "Green Tea", "start": 17, "end": 26, "snapped": true})"));
    BOOST_TEST(sh("reprise results $J").only() == result);
    const std::string page = sh("reprise report $J --output -").out;
    BOOST_TEST(holds(page, "&#60;/b&#62; <mark>Green Tea</mark><sup>what, snapped</sup>"));
    BOOST_TEST(holds(page, "Somebody"));
    BOOST_TEST(sh("reprise run w.yaml --reuse $J").only().at("quotes") == result.at("quotes"));
    BOOST_TEST(calls() == 2U);
}

BOOST_AUTO_TEST_CASE(a_command_names_its_field_and_a_retried_dead_letter_is_not_shown_the_value) {
    answer_with({R"({"who": "Zoë", "what": "Green"})", R"({"what": "Green"})",
                 R"({"who": "Zoë", "what": "Tea"})"});
    const ran job =
        start(quoting(R"(, command: "! grep -q Green || ! echo '$.what: Green is a colour'")"));
    BOOST_TEST((job.status == 1 && holds(job.out, "Green is a colour")));
    BOOST_TEST(sh("reprise dlq retry $J").status == 0);
    for (const std::size_t call : {1U, 2U}) {
        BOOST_TEST(holds(provider->requests().at(call).prompt, "(the rejected value) is a colour"));
    }
}

BOOST_AUTO_TEST_CASE(snapping_does_not_bring_a_secret_back) {
    variables["MY_TOKEN"] = "verysecretvalue";
    answer_with({"one may sign in with verysecretvalue at the door on the left"});
    const ran job = start(map_of(model_step("validate: {quotes: {from: 'One may sign in with "
                                            "${MY_TOKEN} at the door on the left'}}"),
                                 "env: {MY_TOKEN: '${MY_TOKEN}'}"));
    BOOST_TEST((job.status == 0 && !holds(job.out, "verysecret")), job.out << job.err);
}

BOOST_AUTO_TEST_CASE(a_fallback_step_is_asked_its_own_question_whole) {
    answer_with({R"({"who": "Somebody", "what": "Tea"})", R"({"note": "none"})"});
    BOOST_TEST(outcome_of(map_of(model_step(
                   "validate: {quotes: {from: '${item.text}', fields: [who]}}, on_failure: {llm: "
                   "{model: openai/b, prompt: Say.}, validate: {schema: true}}"))) ==
               R"({"note":"none"})");
}

BOOST_AUTO_TEST_CASE(mistakes_in_quotes_examples_and_floors_are_refused_with_their_place) {
    folder.write("e.jsonl", "{\"item\": {\"text\": \"a\"}, \"output\": {\"mood\": \"good\"}}\n\n"
                            "{\"item\": {\"text\": \"b\"}, \"output\": {\"mood\": \"fine\"}}\n");
    const std::string rules = text::concat("validate: {", moods, "}");
    const auto showing = [&](std::string_view examples) {
        return model_step(rules, text::concat("prompt: '${item.text}', examples: ", examples));
    };
    for (const auto& [step, cause] : std::vector<std::pair<std::string, std::string>>{
             {model_step(text::concat("validate: {quotes: {from: '${item.text}', fields: mod}, ",
                                      moods, "}")),
              "fields: cannot quote 'mod': the schema has no field 'mod'; did you mean 'mood'?"},
             {model_step("validate: {quotes: {from: text}}"),
              "from: expected the text that is quoted"},
             {model_step("validate: {quotes: {from: '${itme.text}'}}"), "quotes: "},
             {"{shell: date, validate: {min_probability: 0.5}}", "only an llm step has logprobs"},
             {model_step("validate: {min_probability: 0.5}",
                         "prompt: x, fallback_models: anthropic/b"),
              "min_probability: it needs logprobs, and anthropic/b gives none"},
             {showing("e.jsonl"), "e.jsonl:3: its output is not valid: $.mood"},
             {showing("[{item: {txet: a}, output: {mood: good}}]"), "${item.text} has no value"},
             {showing("[{item: {text: a}}]"), "'output' is missing"}}) {
        folder.write("w.yaml", map_of(step));
        const ran checked = sh("reprise check w.yaml");
        BOOST_TEST((checked.status == 2 && holds(checked.err, cause)), checked.err);
    }
}

BOOST_AUTO_TEST_CASE(examples_go_through_the_prompt_before_the_item) {
    answer_with({R"({"mood": "good"})"});
    folder.write("e.yaml",
                 "- {item: {text: 'Fine ${x}'}, steps: {First: one}, output: {mood: good}}\n"
                 "- {item: {text: Poor}, steps: {First: two}, output: {mood: bad}}\n");
    const ran job = start(map_of("{name: First, shell: 'echo ${item.id}'}, " +
                                 model_step(text::concat("validate: {", moods, "}"),
                                            "prompt: '${First}: ${item.text}', examples: e.yaml")));
    BOOST_TEST(
        turns_of(provider->requests().at(0)) ==
        R"(user: one: Fine ${x} | model: {"mood":"good"} | user: two: Poor | model: {"mood":"bad"})"
        " | user: 1: Zoë <b>likes</b> Green Tea.");
    BOOST_TEST(job.status == 0);
    BOOST_TEST(
        holds(sh("reprise check w.yaml").err, "these labels of $.mood have no example: odd"));
    sh("sed -i s/Poor/Bad/ e.yaml; reprise run w.yaml --reuse $J");
    BOOST_TEST(calls() == 2U);
}

BOOST_AUTO_TEST_CASE(an_unlikely_answer_is_a_dead_letter_and_its_model_is_never_asked_again) {
    answer_with_probabilities();
    folder.write("i.csv", "id,text\n1,0.9\n2,0.4\n3,0.2\n");
    const ran job = start(with_floor("0.5"));
    BOOST_TEST(job.lines().at(0).at("probabilities") == parsed(R"({"mood": 0.9})"));
    BOOST_TEST((standing() == "1 0 2" && holds(job.err, "2 x ")), job.err);
    BOOST_TEST(holds(table(), "status,error,_probability\n1,0.9,good,completed,,0.9\n"));
    sh("reprise dlq retry $J; reprise run w.yaml --reuse $J");
    folder.write("lower.yaml", with_floor("0.3"));
    sh("reprise dlq retry $J --workflow lower.yaml");
    BOOST_TEST(standing() == "2 0 1");
    folder.write("higher.yaml", with_floor("0.8"));
    sh("reprise resume $J --workflow higher.yaml");
    BOOST_TEST((standing() == "1 0 2" && calls() == 3U));
    folder.write("larger.yaml", with_floor("0.8", ", fallback_models: openai/b"));
    sh("reprise dlq retry $J --workflow larger.yaml");
    BOOST_TEST(standing() == "3 0 0", sh("reprise results $J").out);
    BOOST_TEST(calls() == 5U);
    BOOST_TEST(
        (provider->requests().back().model == "b" && provider->requests().back().prompt == "0.2"));
    folder.write("highest.yaml", with_floor("0.88", ", fallback_models: openai/b"));
    sh("reprise resume $J --workflow highest.yaml; reprise dlq retry $J");
    BOOST_TEST((standing() == "1 0 2" && calls() == 5U));
}

BOOST_AUTO_TEST_CASE(a_batch_has_probabilities_too_and_a_server_without_them_stops_the_job) {
    answer_with_probabilities();
    folder.write("i.csv", "id,text\n1,0.9\n2,0.4\n");
    start(with_floor("0.5", ", run_mode: batch, poll_interval: 10ms"));
    BOOST_TEST(standing() == "1 0 1", sh("reprise results $J").out);
    BOOST_TEST(provider->batches().size() == 1U);
    BOOST_TEST(holds(sh("reprise results $J").out, R"("probabilities":{"mood":0.9})"));
    answer_with({billed(R"({"mood": "good"})")});
    BOOST_TEST(holds(start(with_floor("0")).err, "min_probability needs logprobs"));
    BOOST_TEST(standing() == "0 2 0");
}

BOOST_AUTO_TEST_CASE(eval_recommends_a_floor_or_says_that_the_labels_are_too_few) {
    answer_with_probabilities();
    sh("{ echo text,mood; yes 0.9,good | head -80; yes 0.42,bad | head -20; } >i.csv");
    const auto advice = [&](const std::string& flags = "") {
        const ran told = sh("reprise eval $J --expect mood --max-wrong 5% " + flags);
        return told.out + told.err;
    };
    start(with_floor("0"));
    BOOST_TEST(holds(advice(), "set min_probability: 0.9\n  Completed: 80 of 100"));
    BOOST_TEST(parsed(advice("--json")).at_pointer("/floor/min_probability") == 0.9);
    start(with_floor("0"), "--sample 30");
    BOOST_TEST(holds(advice(), "too few labels"));
    BOOST_TEST(parsed(advice("--json")).at("floor").is_null());
    start(map_of(model_step("validate: {schema: true}")), "--sample 3");
    BOOST_TEST(holds(advice(), "min_probability: 0"));
    BOOST_TEST(sh("reprise eval $J --expect mood --max-wrong 5").status == 2);
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
