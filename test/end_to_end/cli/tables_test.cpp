// SPDX-License-Identifier: BSL-1.0

#include "support/spreadsheets.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(a_table_has_the_input_then_the_output_then_status_and_error) {
    folder.write("i.jsonl", R"({"id": "007", "text": "=1+1", "status": "new"})"
                            "\n"
                            R"({"id": "b", "text": "a,\"b\"\nc", "n": -5})");
    const ran job =
        run(R"(map: {input: i.jsonl, agent_template: [{name: A, validate: {schema: true},
        shell: "[ ${item.id} = 007 ] && echo '{\"Text\": \"@x\", \"tags\": [1], \"ok\": true}'"}]})",
            "--table out.csv");
    BOOST_TEST(job.lines().size() == 2U);
    const std::string wanted =
        "\xEF\xBB\xBFid,text,item.status,n,output.Text,tags,ok,status,error\r\n"
        "007,'=1+1,new,,'@x,[1],true,completed,\r\n"
        "b,\"a,\"\"b\"\"\nc\",,-5,,,,failed,Step 'A' failed after 1 attempt: The command exited "
        "with status 1.\r\n";
    BOOST_TEST(folder.read("out.csv") == wanted);
    BOOST_TEST(sh("rm out.csv; reprise resume j; cat out.csv").out == wanted);
    BOOST_TEST(
        holds(sh("reprise results j --table out.tsv; cat out.tsv").out, "007\t'=1+1\tnew\t"));
}

BOOST_AUTO_TEST_CASE(a_table_that_cannot_be_written_is_refused_before_anything_runs) {
    folder.write("i.csv", "a\n1\n");
    for (const auto& [flags, cause] : {std::pair("--table out.ods", "must end in"),
                                       std::pair("--table i.csv", "would be overwritten"),
                                       std::pair("--table no/out.csv", "No such file"),
                                       std::pair("--table o.csv --output o.csv", "of its own")}) {
        const ran job =
            run("map: {input: i.csv, agent_template: [{shell: 'touch ran ${item.a}'}]}", flags);
        BOOST_TEST((job.status == 2 && text::contains(job.err, cause)), job.err);
    }
    BOOST_TEST(!exists(folder.path() / "ran"));
    BOOST_TEST(holds(sh("reprise run w.yaml --output o.xlsx").err, "use --table o.xlsx"));
    BOOST_TEST(json_lines(folder.read("o.xlsx")).size() == 1U);
}

BOOST_FIXTURE_TEST_CASE(libreoffice_shows_every_text_as_it_was, spreadsheet_fixture,
                        *needs(libreoffice)) {
    const std::vector<std::string> texts{
        "=1+1",    "+cmd",     "@a",   "007",      "1/2",
        "1e5",     " Zoë 😀 ", "a\nb", "<b>&amp;", "<r><t>x</t></r>",
        "_x0041_", "TRUE"};
    json::array items;
    std::string wanted = "\"v\",\"n\",\"output\",\"status\",\"error\"\n";
    for (const auto& one : texts) {
        items.push_back(json::object{
            {"v", one},
            {"n", items.empty() ? json::value(1234567890123456789) : json::value(2.5)}});
        wanted +=
            text::concat("\"", one, "\",", items.size() == 1 ? "\"1234567890123456789\"" : "2.5",
                         ",\"x\",\"completed\",\n");
    }
    folder.write("i.json", to_json_text(items));
    run("map: {input: i.json, agent_template: [{shell: echo x}]}", "--table out.xlsx");
    BOOST_TEST(as_shown("out.xlsx") == wanted);
    const auto again =
        run("map: {input: out.xlsx, max_parallel: 1, agent_template: [{shell: echo x}]}").lines();
    for (std::size_t i = 0; i < texts.size(); ++i) {
        BOOST_TEST(again.at(i).at_pointer("/item/v") == json::string(texts[i]));
    }
    sh("reprise results j --table again.csv");
    BOOST_TEST(holds(as_shown("again.csv"), "=1+1"));
}

BOOST_AUTO_TEST_CASE(a_text_too_long_for_a_cell_is_cut_with_a_warning) {
    const ran job =
        run("commands: [{shell: 'yes é | head -n 40000 | tr -d \"\\n\"'}]", "--table out.xlsx");
    BOOST_TEST(
        (job.status == 0 && text::contains(job.err, "1 cell, the first in row 2, had to be cut")),
        job.err);
}

BOOST_AUTO_TEST_CASE(a_terminal_gets_short_lines_and_people_no_name_of_an_exception) {
    folder.write("i.json", "[0, 3]");
    folder.write("w.yaml",
                 R"(map: {input: i.json, agent_template: [{name: A, validate: {schema: true},
        shell: "echo '{\"a\": \"b\\\\u001b\", \"n\": 1}'; exit ${item}"}]})");
    for (const char* command : {"run w.yaml --job-id j -q", "results j"}) {
        const std::string shown =
            sh(text::concat("script -qec 'reprise ", command, "' /dev/null")).out;
        BOOST_TEST(holds(shown, "1  completed  a: b , n: 1\r\n"));
        BOOST_TEST(holds(shown, "2  failed  Step 'A' failed after 1 attempt"));
    }
    BOOST_TEST(holds(sh("script -qec 'reprise results j --json' /dev/null").out,
                     R"("error":"RefineExhaustedError: Step 'A')"));
    for (const char* command : {"status j", "dlq list j", "dlq stats j", "dlq show j",
                                "report j --output -", "dlq retry j -v --output o"}) {
        const std::string shown = sh(text::concat("reprise ", command, " 2>&1")).out;
        BOOST_TEST((text::contains(shown, "failed after 1 attempt") &&
                    !text::contains(shown, "RefineExhausted")),
                   command);
    }
}

BOOST_AUTO_TEST_CASE(an_env_file_gives_keys_and_is_never_quoted) {
    const loopback_provider provider(script{"hi"});
    use(provider);
    folder.write(
        "keys.env",
        text::concat("\xEF\xBB\xBF# keys\r\nexport OPENAI_API_KEY=\"",
                     std::exchange(variables["OPENAI_API_KEY"], ""),
                     "\" # mine\r\nA = 'x #y'\r\nB=$A #z\r\nHOME=elsewhere\r\nC=\r\nD=\"1\\n2\""));
    const ran job = run("commands: [{llm: {model: openai/m, prompt: a}}, {shell: 'echo "
                        "\"$OPENAI_API_KEY,$A,$B,${HOME%%/*},$C,$D\"'}]",
                        "--env-file keys.env");
    BOOST_TEST(job.only().at("output") == "[redacted],x #y,$A,,,1\n2");
    folder.write("keys.env", "A=1\n\nsk-secret-0123456789\n");
    BOOST_TEST(sh("reprise status --env-file keys.env").err ==
               "reprise: keys.env:3: expected NAME=value\n");
}

BOOST_AUTO_TEST_CASE(run_refuses_a_missing_field_once_setup_has_written_the_input) {
    const ran job = run(
        "setup: [{shell: 'echo text >i.csv; echo a >>i.csv'}]\n"
        "map: {input: i.csv, agent_template: [{shell: touch paid}, {shell: 'echo ${item.txet}'}]}");
    BOOST_TEST((job.status == 2 && text::contains(job.err, "the fields are: text")), job.err);
    BOOST_TEST(!exists(folder.path() / "paid"));
    BOOST_TEST(
        sh("sed -i s/txet/text/ w.yaml; reprise resume j --workflow w.yaml").only().at("output") ==
        "a");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
