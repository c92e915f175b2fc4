// SPDX-License-Identifier: BSL-1.0

#include "support/spreadsheets.hpp"
#include "support/verdicts.hpp"

namespace reprise::test {

/// The model finds everything good, and refuses the text `hard`.
struct amend_fixture : verdict_fixture {
    amend_fixture() {
        folder.write("i.csv", "text,day\nfine,007\npoor,2\nhard,3\n");
        answer_by([](const received_request& asked) {
            return asked.prompt == "hard" ? simulated_reply::error(400)
                                          : simulated_reply(R"({"mood": "good", "stars": 5})");
        });
    }

    static std::string rating(std::string_view more_steps = "", std::string_view more = "") {
        return map_of(
            model_step("name: Rate, validate: {schema: {required: [mood, stars], properties: "
                       "{mood: {enum: [good, bad]}, stars: {type: integer}}}}")
                .append(more_steps),
            more);
    }

    ran amend(std::string_view rows) const {
        folder.write("r.csv", rows);
        return sh("OPENAI_API_KEY= reprise amend $J --from r.csv");
    }

    std::string outputs() const {
        std::string all;
        for (const json::value& line : sh("reprise results $J").lines()) {
            all += to_json_text(line.at("output")) +
                   (line.as_object().contains("amended") ? "* " : " ");
        }
        return all;
    }

    static constexpr std::string_view reviewed =
        "Stars,Mood,text,day,status,notes\n2,Bad,hard,3,failed,x\n5,good,fine,7,completed,\n"
        "5,bad,poor,2,completed,\n";
    static constexpr std::string_view corrected =
        R"({"mood":"good","stars":5} {"mood":"bad","stars":5}* {"mood":"bad","stars":2}* )";
};

BOOST_AUTO_TEST_SUITE(recovery_suite)
BOOST_FIXTURE_TEST_SUITE(amending, amend_fixture)

BOOST_AUTO_TEST_CASE(corrections_end_dead_letters_and_are_kept_by_reuse_and_become_examples) {
    start(rating());
    const ran done = amend(reviewed);
    BOOST_TEST((done.status == 0 && holds(done.err, R"(2: mood is now "bad", and was "good")")),
               done.err);
    BOOST_TEST(holds(done.err, "The column 'notes' is not the job's"));
    BOOST_TEST((outputs() == corrected && standing() == "3 0 0"), outputs());
    BOOST_TEST(sh("reprise status $J --json").only().at("state") == "finished");
    BOOST_TEST(holds(amend(reviewed).err, "nothing is amended"));

    sh("reprise results $J --as-examples >e.jsonl");
    BOOST_TEST(
        json_lines(folder.read("e.jsonl")).at(0) ==
        parsed(R"({"item": {"text": "poor", "day": "2"}, "output": {"mood": "bad", "stars": 5}})"));
    start(rating(), "--reuse j1");
    BOOST_TEST((outputs() == corrected && calls() == 3U));
    start(rating(), "--reuse j2 --set examples=e.jsonl --set model=openai/b");
    BOOST_TEST((outputs() == corrected && calls() == 4U));
    start(rating(), "--reuse j2 --set 'prompt=Now ${item.text}'");
    BOOST_TEST(!holds(outputs(), "*"));
}

BOOST_AUTO_TEST_CASE(one_bad_row_leaves_the_job_unchanged_and_is_named) {
    start(rating());
    const std::string before = outputs();
    for (const auto& [rows, cause] :
         {std::pair("text,mood,stars\nfine,bad,1\npoor,awful,1\n",
                    "r.csv:3: item 2: $.mood: expected one of"),
          std::pair("text,mood,stars\nhard,bad,\n", "$.stars: expected an integer, found null"),
          std::pair("text,mood\nfine,bad\nother,bad\n", "r.csv:3: no item that has ended"),
          std::pair("text,stars\nfine,1\nfine,2\n", "another row at r.csv:2"),
          std::pair("text,mood\n", "it has no rows"),
          std::pair("mood,stars\nbad,1\n", "needs the job's input columns")}) {
        const ran refused = amend(rows);
        BOOST_TEST((refused.status == 2 && holds(refused.err, cause)), refused.err);
    }
    BOOST_TEST(outputs() == before);
}

BOOST_AUTO_TEST_CASE(an_older_copy_of_the_table_does_not_undo_a_correction) {
    start(rating());
    const std::string older = table();
    amend(reviewed);
    BOOST_TEST(holds(amend(text::replace_all(older, "fine,007,good", "fine,007,bad")).err,
                     "written before the corrections of 1 row"));
    BOOST_TEST(outputs().starts_with(R"({"mood":"bad","stars":5}* {"mood":"bad","stars":5}* )"));
    amend(text::replace_all(table(), "poor,2,bad", "poor,2,good"));
    BOOST_TEST(holds(outputs(), R"(* {"mood":"good","stars":5}* )"));
}

BOOST_AUTO_TEST_CASE(equal_items_keep_their_own_rows_and_their_own_corrections) {
    answer_with({R"({"mood": "good", "stars": 1})", R"({"mood": "good", "stars": 2})"});
    folder.write("i.csv", "text,day\nsame,1\nsame,1\nsame,2\n");
    start(rating());
    BOOST_TEST(holds(amend("text,day,stars\nsame,1,2\nsame,1,1\n").err, "nothing is amended"));
    BOOST_TEST(holds(amend("text,stars\nsame,5\n").err, "several items have this row's input"));
    BOOST_TEST(holds(amend("text,day,mood,stars\nsame,1,bad,2\n").err, "2: mood is now"));
    start(rating(), "--reuse j1");
    BOOST_TEST(outputs().ends_with(R"({"mood":"bad","stars":2}* {"mood":"good","stars":2} )"),
               outputs());
}

BOOST_AUTO_TEST_CASE(a_cell_gets_the_type_of_its_field_and_an_exhausted_answer_can_be_accepted) {
    answer_with({R"({"zip": "701", "year": 1})", simulated_reply::error(400),
                 simulated_reply(R"({"zip": "x", "year": 2})").with_probability("x", 0.1)});
    start(
        map_of(model_step("retry: {on_exhausted: return_last}, validate: {min_probability: 0.5, "
                          "schema: {required: [zip, year], "
                          "properties: {zip: {type: string}, year: {type: [integer, 'null']}}}}")));
    const ran done = amend("text,zip,year,status\nfine,0701,1,\npoor,12,,\nhard,x,2,completed\n");
    BOOST_TEST(outputs() ==
                   R"({"zip":"0701","year":1}* {"zip":"12","year":null}* {"zip":"x","year":2}* )",
               done.err);
}

BOOST_AUTO_TEST_CASE(a_correction_must_meet_new_rules_and_outlasts_a_check_that_cannot_run) {
    start(rating());
    amend(reviewed);
    const auto resume_with = [&](std::string_view rule) {
        folder.write("new.yaml", text::replace_all(rating(), "validate: {",
                                                   text::concat("validate: {", rule, ", ")));
        return sh("reprise resume $J --workflow new.yaml");
    };
    BOOST_TEST(resume_with("command: no-such-command").status == 2);
    resume_with("command: grep -qv 2");
    BOOST_TEST(holds(outputs(), R"({"mood":"bad","stars":5}* null )"), outputs());
}

BOOST_AUTO_TEST_CASE(amend_runs_no_step_and_resume_runs_the_stale_ones) {
    start(rating(", {name: Aside, shell: 'echo x >>aside'}, {name: Send, shell: 'echo ${Rate.mood} "
                 ">>sent; test ! -e broken && echo ${Rate.mood}'}",
                 "reduce: [{name: Sum, shell: 'echo x >>sums'}]"));
    const ran done = amend("text,Rate.mood,Rate.stars\npoor,bad,5\nhard,bad,1\n");
    for (const char* line :
         {"The step Aside is stale for 1 item", "The step Send is stale for 2 items",
          "Reduce is stale: Sum", "To run what is stale: reprise resume j1"}) {
        BOOST_TEST(holds(done.err, line));
    }
    BOOST_TEST((standing() == "1 2 0" && lines_in("sent") == 2U && lines_in("sums") == 1U));
    sh("touch broken; reprise resume $J; rm broken");
    BOOST_TEST(lines_in("aside") == 3U);
    BOOST_TEST(sh("reprise dlq retry $J").status == 0);
    BOOST_TEST((outputs() == R"("good" "bad"* "bad"* )" && calls() == 3U), outputs());
    BOOST_TEST(lines_in("sums") == 3U);
    // That row still has the output of Send from before the correction.
    BOOST_TEST(holds(amend("text,Rate.mood,output\npoor,bad,good\n").err, "nothing is amended"));
    BOOST_TEST(sh("reprise results $J --as-examples").lines().at(1).at("output") ==
               parsed(R"({"mood": "bad", "stars": 1})"));
}

BOOST_AUTO_TEST_CASE(a_correction_needs_no_probability_but_must_be_a_quote) {
    answer_with({simulated_reply(R"({"word": "fine"})").with_probability("fine", 0.1)});
    folder.write("i.csv", "text\nA fine Mug\n");
    start(map_of(
        model_step("validate: {min_probability: 0.5, quotes: {from: '${item.text}', fields: word}, "
                   "schema: {properties: {word: {type: string}}}}")));
    BOOST_TEST(amend("text,word\nA fine Mug,cup\n").status == 2);
    BOOST_TEST(holds(amend("text,word\nA fine Mug,mug\n").err, "exactly as in the text"));
    BOOST_TEST(amend("text,word\nA fine Mug,Mug\n").status == 0);
    BOOST_TEST(holds(sh("reprise eval $J --expect word=text --max-wrong 5%").err, "amended items"));
    const json::value result = sh("reprise results $J").only();
    BOOST_TEST(
        (result.at_pointer("/output/word") == "Mug" && result.at_pointer("/quotes/0/start") == 7));
    BOOST_TEST(!result.as_object().contains("probabilities"));
}

BOOST_FIXTURE_TEST_CASE(a_table_that_a_spreadsheet_has_saved_gives_only_what_was_edited,
                        spreadsheet_fixture, *needs(libreoffice)) {
    folder.write("i.jsonl",
                 R"({"n": 1, "v": {"a": "=1+1", "b": 0.1, "c": true, "d": ["x"], "e": "007"}}
{"n": 2, "v": {"a": "two\nlines ", "b": 1e21, "c": false, "d": [], "e": null}})");
    run("map: {input: i.jsonl, steps: [{shell: 'printf %s ${item.v}', validate: {schema: true}}]}",
        "--table t.xlsx");
    convert("t.xlsx", "--convert-to xlsx --outdir saved");
    const ran unchanged = sh("reprise amend j --from saved/t.xlsx");
    BOOST_TEST(holds(unchanged.err, "nothing is amended"), unchanged.err);
    sh("reprise results j --table t.csv; sed -i 's/,0.1,true/,0.25,true/' t.csv");
    save_as_workbook("t.csv");
    const ran edited = sh("reprise amend j --from t.xlsx");
    BOOST_TEST(holds(edited.err, "1: b is now 0.25, and was 0.1\nAmended 1 item"), edited.err);
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
