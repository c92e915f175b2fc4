// SPDX-License-Identifier: BSL-1.0

#include "support/verdicts.hpp"

namespace reprise::test {

/// The model `a` answers with the first word of the text, and any other model with the last.
struct eval_fixture : verdict_fixture {
    eval_fixture() {
        answer_by([](const received_request& asked) {
            const auto parts = text::split(asked.prompt, ' ');
            const auto word = asked.model == "a" ? parts.front() : parts.back();
            return word == "refuse"
                       ? simulated_reply::error(400)
                       : billed(text::concat(R"({"colour": ")", word, R"(", "size": 1})"));
        });
    }

    static std::string colours(std::string_view more_steps = "") {
        return map_of(model_step("name: Ask, validate: {schema: true}").append(more_steps),
                      "prices: {openai/a: {input: 0, output: 100}}");
    }

    std::string ids(const std::string& flags) {
        start("map: {input: i.jsonl, max_parallel: 1, steps: [{shell: 'true'}]}", flags);
        return sh("reprise results $J | cut -d, -f3 | cut -d: -f2 | xargs").out;
    }
};

BOOST_AUTO_TEST_SUITE(cli_suite)

BOOST_FIXTURE_TEST_CASE(eval_scores_a_job_against_its_labels_with_no_call, eval_fixture) {
    folder.write("i.csv", "text,Label,size\nred,Red,1\nred,blue,1\nblue,blue,2\nblue,blue,"
                          "1\nrefuse,red,1\nred,,\nred,red,1\n");
    start(colours(), "--limit 6");
    const json::value score =
        sh("reprise eval $J --expect colour=label --expect size --json").only();
    BOOST_TEST((score.at("right") == 2 && score.at("wrong") == 2 && score.at("unanswered") == 1));
    BOOST_TEST(
        (score.at("unlabelled") == 1 && score.at("pending") == 1 && score.at("accuracy") == 0.4));
    BOOST_TEST(score.at("cost_per_right") == 0.02);
    BOOST_TEST(score.at_pointer("/fields/colour/confusion") ==
               parsed(R"({"Red": {"Red": 1}, "blue": {"Red": 1, "blue": 2}})"));
    BOOST_TEST(score.at("wrong_answers").at(1) ==
               parsed(R"({"id": "3", "field": "size", "answer": 1, "label": "2"})"));

    const ran told = sh("reprise eval $J --expect colour=label");
    for (const char* line :
         {"Job j1: 3 right, 1 wrong, 1 unanswered", "Right: 60.0% (95% interval 23.1% to 88.2%)",
          "   1   2  2 blue\n", R"(2: colour is "red", and its label is "blue")"}) {
        BOOST_TEST(holds(told.out, line));
    }
    BOOST_TEST(sh("reprise eval $J --expect colour=label --exact --json").only().at("right") == 2);
    BOOST_TEST((told.status == 0 && calls() == 6));
}

BOOST_FIXTURE_TEST_CASE(eval_finds_earlier_steps_and_refuses_a_name_that_is_not_there,
                        eval_fixture) {
    folder.write("i.csv", "text,label\nred,red\nblue,red\n");
    start(colours(", {shell: echo red}"));
    const auto right = [&](const std::string& expected) {
        return sh("reprise eval $J --json --expect " + expected).only().at("right");
    };
    BOOST_TEST((right("Ask.colour=label") == 1 && right("output=label") == 2));
    for (const auto& [expected, cause] :
         {std::pair("output=lable", "no item has the field 'lable'; did you mean 'label'?"),
          std::pair("colour=label", "no output has the field 'colour'; the choices are: output"),
          std::pair("=label", "FIELD=COLUMN")}) {
        const ran refused = sh(text::concat("reprise eval $J --expect ", expected));
        BOOST_TEST((refused.status == 2 && holds(refused.err, cause)), refused.err);
    }
}

BOOST_FIXTURE_TEST_CASE(eval_compares_two_jobs_item_by_item_in_any_order, eval_fixture) {
    sh("(echo text,label; for n in 1 2 3 4 5 6 7; do echo red $n blue,blue; done; echo red 8 "
       "blue,red) >i.csv");
    start(colours(), "--set map.max_items=3");
    start(colours());
    start(
        colours(),
        "--set model=openai/b --set 'map.sort_by=text DESC' --set 'map.filter=label == \"blue\"'");
    BOOST_TEST(holds(sh("reprise eval j1 j3 --expect colour=label").out,
                     "0 only in j1, 3 only in j3\nThe difference may be chance (p = 0.25)"));
    const json::value found = sh("reprise eval j2 j3 --expect colour=label --json").only();
    BOOST_TEST((found.at("only_second") == 7 && found.at("only_first") == 0 &&
                found.at("may_be_chance") == false));
    BOOST_TEST(!found.at("jobs").at(1).as_object().contains("cost_per_right"));

    folder.write("i.csv", "text,label\nother,red\n");
    start(colours());
    BOOST_TEST(
        holds(sh("reprise eval j1 j4 --expect colour=label").err, "no scored item in common"));
}

BOOST_FIXTURE_TEST_CASE(a_sample_is_seeded_keeps_its_order_and_holds_a_smaller_one, eval_fixture) {
    sh("seq 1000 >i.jsonl");
    const std::string five = ids("--sample 5");
    BOOST_TEST(
        (five == ids("--sample 5") && five != ids("--sample 5 --seed 1") && five != "1 2 3 4 5\n"));
    BOOST_TEST(sh("printf '%s\\n' " + five.substr(0, five.size() - 1) + " | sort -n | xargs").out ==
               five);
    const std::string twenty = " " + text::replace_all(ids("--sample 20"), "\n", " ");
    for (const auto one : text::split(text::trim(five), ' ')) {
        BOOST_TEST(holds(twenty, text::concat(" ", one, " ")));
    }
    BOOST_TEST(ids("--sample 9 --set 'map.filter=item < 4'") == "1 2 3\n");
    BOOST_TEST(ids("--sample 5 --set 'map.input=seq 1000'") == five);
    BOOST_TEST(start("[{shell: 'true'}]", "--sample 1").status == 2);
}

BOOST_FIXTURE_TEST_CASE(set_changes_a_setting_by_its_path_its_step_or_its_key, eval_fixture) {
    folder.write("i.csv", "id,text\n1,first\n2,second\n");
    const std::string workflow = map_of(model_step("name: A") + ", " + model_step("name: B"));
    const auto models_under = [&](const std::string& flags) {
        const std::size_t before = calls();
        const ran job = start(workflow, "--limit 1 " + flags);
        const auto asked = provider->requests();
        return asked.size() == before + 2 ? asked.at(before).model + asked.back().model : job.err;
    };
    BOOST_TEST(models_under("--set llm.model=openai/b") == "bb");
    BOOST_TEST(models_under("--set B.model=openai/b") == "ab");
    BOOST_TEST(models_under("--set 'map.steps[0].llm.model=openai/b'") == "ba");
    BOOST_TEST(models_under("--set model=openai/b --set 'prompt=Say: ${item.text} #1' --set "
                            "'retry={max_attempts: 2}'") == "bb");
    BOOST_TEST(holds(sh("reprise resume $J --workflow w.yaml").err,
                     "The job keeps its --set model=openai/b"));
    BOOST_TEST((provider->requests().back().model == "b" &&
                provider->requests().back().prompt == "Say: second #1"));

    for (const auto& [flag, cause] :
         {std::pair("modle=openai/b", "did you mean 'model'?"),
          std::pair("colour=red", "--set colour: unknown key"),
          std::pair("max_tokens=many", "--set max_tokens: expected"),
          std::pair("defaults.llm.model=openai/b", "no step would use it"),
          std::pair("map.steps.2.timeout=1s", "has no part '2'"),
          std::pair("env.MY_TOKEN=a-long-secret", "may not be written in the file"),
          std::pair("model", "KEY=VALUE")}) {
        BOOST_TEST(holds(models_under(text::concat("--set ", flag)), cause));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
