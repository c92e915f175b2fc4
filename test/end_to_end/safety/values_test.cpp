// SPDX-License-Identifier: BSL-1.0

#include "config/document/node.hpp"
#include "support/dialects.hpp"

namespace reprise::test {

/// One item, whose field `v` a model also gives as its answer `A`.
struct value_fixture : origin_fixture {
    loopback_provider provider{[](const received_request& asked) { return billed(asked.prompt); }};

    value_fixture() { use(provider); }

    ran with(const json::value& value, const std::string& step, const std::string& flags = "") {
        folder.write("i.jsonl", to_json_text(json::object{{"v", value}}) + "\n");
        return start(
            text::concat("env: {OUT: '${HOME}/out'}\nmap: {input: i.jsonl, agent_template: "
                         "[{name: A, llm: {model: openai/a, prompt: '${item.v}'}}, ",
                         step, "]}"),
            flags);
    }

    /// What the file means, as JSON.
    std::string written(const json::value& value, std::string_view content,
                        const std::string& format) {
        const ran job =
            with(value, text::concat("{write_file: {path: f, format: ", format,
                                     ", content: ", to_json_text(json::string(content)), "}}"));
        if (job.status != 0) {
            return job.err;
        }
        return to_json_text(format == "json" ? parsed(folder.read("f"))
                                             : config::parse_yaml(folder.read("f"), "f").to_json());
    }
};

BOOST_AUTO_TEST_SUITE(safety_suite)
BOOST_FIXTURE_TEST_SUITE(values_cases, value_fixture)

BOOST_AUTO_TEST_CASE(an_answer_cannot_choose_a_folder_or_a_file_of_the_job) {
    sh("git init -q; mkdir out other; echo mine >other/f; ln -s ../other out/link; ln -s .git git; "
       "echo A=1 >keys.env; cp .git/config config");
    folder.write("prices.json",
                 R"({"openai/a": {"input_cost_per_token": 0, "output_cost_per_token": 0}})");
    const std::string flags =
        "--env-file keys.env --prices prices.json --trace t.jsonl --table t.csv --store s.db";
    for (const std::string& path :
         {(folder.path() / "other/f").string(), std::string("out/../other/f"),
          std::string(".git/config"), std::string("./.GIT/config"), std::string("git/config"),
          std::string("s.db"), std::string("s.db-wal"), std::string("w.yaml"),
          std::string("i.jsonl"), std::string("keys.env"), std::string("prices.json"),
          std::string("t.jsonl"), std::string("t.csv"), std::string(".reprise/reprise.db")}) {
        const ran job = with(json::string(path), "{write_file: {path: '${A}', content: x}}", flags);
        BOOST_TEST((job.status == 1 && holds(job.err, "is refused: a value may not")),
                   path << job.err);
    }
    for (const char* path : {"../other/f", "link/f", "/other/f"}) {
        BOOST_TEST(
            holds(with(path, "{write_file: {path: 'out/${A}', content: x}}").err, "is refused"));
    }
    BOOST_TEST(sh("cmp config .git/config; cat other/f keys.env").out == "mine\nA=1\n");
    BOOST_TEST(with("a/b", "{write_file: {path: '${OUT}/${A}.txt', content: x, create_dirs: true}}")
                   .status == 0);
    BOOST_TEST(folder.read("out/a/b.txt") == "x");
}

BOOST_AUTO_TEST_CASE(a_value_cannot_choose_a_file_to_read_unless_it_is_wholly_the_items_field) {
    folder.write("scans/one.pdf", pdf_bytes);
    const std::string other = folder.write("private.pdf", pdf_bytes);
    const auto files_sent = [&](const json::value& value, const std::string& path) {
        with(value, "{llm: {model: openai/a, prompt: x, attach: ['" + path + "']}}");
        return std::ranges::count(provider.requests().back().turns, "file: application/pdf");
    };
    BOOST_TEST(files_sent("one.pdf", "scans/${item.v}") == 1);
    BOOST_TEST(files_sent("../private.pdf", "scans/${item.v}") == 0);
    BOOST_TEST(files_sent(json::string(other), "${item.v}") == 1);
    BOOST_TEST(files_sent(json::string(other), "${A}") == 0);
    BOOST_TEST(files_sent(json::array{"scans/one.pdf", other}, "${item.v}") == 2);
    BOOST_TEST(files_sent(json::array{"scans/one.pdf", other}, "${A}") == 0);
    BOOST_TEST(holds(
        with("../x", "{shell: 'true', validate: {shell: 'true', result_file: 'scans/${A}'}}").err,
        "is refused"));
}

BOOST_AUTO_TEST_CASE(a_file_may_be_written_beside_an_item_of_the_input_folder_wherever_that_is) {
    folder.write("docs/in/a.txt", "a");
    folder.write("w.yaml",
                 "map: {agent_template: [{write_file: {path: '${item.path}.out', content: x}}]}");
    for (const std::string input : {"../docs", "~/docs", "'../docs/*/*.txt'"}) {
        BOOST_TEST(sh("mkdir -p elsewhere; cd elsewhere; reprise run ../w.yaml --input " + input +
                      " && rm ~/docs/in/a.txt.out")
                           .status == 0,
                   input);
    }
}

BOOST_AUTO_TEST_CASE(the_file_of_keys_stays_the_jobs_own_when_a_later_command_does_not_name_it) {
    folder.write("keys.env", "A=1\n");
    with("keys.env", "{write_file: {path: '${A}', content: x}}", "--env-file keys.env");
    BOOST_TEST((sh("reprise dlq retry $J").status == 1 &&
                sh("reprise resume $J --output keys.env").status == 2));
    BOOST_TEST(folder.read("keys.env") == "A=1\n");
}

BOOST_AUTO_TEST_CASE(a_value_adds_no_key_to_json_or_yaml_wherever_it_stands) {
    for (const std::string value : {R"(x", "admin": true, "y": ")", "x\nadmin: true",
                                    "it's # a \\ b\t\x7F", R"({"admin": true})", " ' ]}, \"\n\n"}) {
        const auto expect = [&](const char* content, const char* format, const std::string& name) {
            BOOST_TEST(written(json::string(value), content, format) ==
                           to_json_text(json::object{{"name", name}, {"z", 1}}),
                       content << " with " << value << ": " << folder.read("f"));
        };
        expect(R"({"name": "a \"${item.v}", "z": 1})", "json", "a \"" + value);
        expect(R"({"name": ${item.v}, "z": 1})", "json", value);
        expect("name: ${item.v} # of ${item.v}\nz: 1", "yaml", value);
        expect("name: &a é ${item.v}\n  more\nz: 1", "yaml", "é " + value + " more");
        expect("{name: 'it''s ${item.v} ', z: 1}", "yaml", "it's " + value + " ");
        expect("name: \"\\\"${item.v}\"\nz: 1", "yaml", "\"" + value);
        expect("name: | # c\n  a: b\n  ${item.v}\nz: 1", "yaml", "a: b\n" + value + "\n");
    }
    BOOST_TEST(holds(written("x", "a: &${item.v} 1", "yaml"), "w.yaml:2: content: in YAML"));
}

BOOST_AUTO_TEST_CASE(a_bare_value_goes_in_as_one_json_value) {
    BOOST_TEST(written(json::array{1, "a"}, R"({"v": ${item.v}, "a": ${A}})", "json") ==
               R"({"v":[1,"a"],"a":[1,"a"]})");
    BOOST_TEST(written("5", "v: ${item.v}\na: ${A}\nw: '${A}'", "yaml") ==
               R"({"v":"5","a":5,"w":"5"})");
    folder.write("i.csv", "v,w\n1.10,007\n");
    sh("reprise run w.yaml --input i.csv");
    BOOST_TEST(folder.read("f") == "v: 1.10\na: 1.10\nw: \"1.10\"");
    BOOST_TEST(written("007", "v: ${item.v}", "yaml") == R"({"v":"007"})");
    BOOST_TEST(written("a \"b\"", "${A}", "json") == R"("a \"b\"")");
    BOOST_TEST(written("a: 1", "${item.v}", "yaml") == R"("a: 1")");
    BOOST_TEST(written(R"({"a": 1})", "${A}\n", "json") == R"({"a":1})");
    BOOST_TEST(holds(written(R"({"a": 1)", "${A}", "json"), "the content is no JSON"));
}

BOOST_AUTO_TEST_CASE(a_written_file_keeps_its_mode_and_a_new_one_respects_the_umask) {
    folder.write("w.yaml", R"(commands:
- write_file: {path: old, content: x}
- write_file: {path: new, content: x}
- write_file: {path: given, content: x, mode: "0664"})");
    BOOST_TEST(sh("touch old; chmod 700 old; umask 027; reprise run w.yaml >/dev/null; "
                  "stat -c %a old new given | xargs; ls -A | grep reprise-")
                   .out == "700 640 664\n");
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
