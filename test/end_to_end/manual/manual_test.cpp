// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate.hpp>

#include "config/document/node.hpp"
#include "support/spreadsheets.hpp"
#include "text/json/json_view.hpp"

namespace reprise::test {

std::vector<std::filesystem::path> files_under(std::initializer_list<const char*> folders,
                                               std::initializer_list<std::string_view> extensions) {
    std::vector<std::filesystem::path> files;
    for (const char* folder : folders) {
        for (const auto& entry :
             std::filesystem::recursive_directory_iterator(source_path(folder))) {
            if (text::is_one_of(entry.path().extension().string(), extensions)) {
                files.push_back(entry);
            }
        }
    }
    return files;
}

std::vector<std::filesystem::path> manual_pages() {
    auto pages = files_under({"doc"}, {".md"});
    pages.push_back(source_path("README.md"));
    return pages;
}

std::vector<std::string> between(const std::string& whole, const std::string& open,
                                 std::string_view close) {
    std::vector<std::string> parts;
    for (auto at = whole.find(open); at != std::string::npos; at = whole.find(open, at)) {
        at += open.size();
        parts.push_back(whole.substr(at, whole.find(close, at) - at));
    }
    return parts;
}

std::vector<std::string>
blocks_of(const std::string& language,
          const std::vector<std::filesystem::path>& pages = manual_pages()) {
    std::string all;
    for (const auto& page : pages) {
        all += file_text(page);
    }
    auto blocks = between(all, "```" + language + "\n", "```");
    BOOST_REQUIRE(!blocks.empty());
    return blocks;
}

std::string without_spaces(std::string source) {
    std::erase_if(source, text::is_space);
    return source;
}

std::string schema_complaint(const std::string& workflow) {
    static const validator rules =
        validator().schema(json_schema::from_file(source_path("doc/workflow.schema.json")));
    const auto verdict =
        rules.parse(to_json_text(config::parse_document(workflow, "w.yaml").to_json()));
    return verdict ? "" : verdict.error().message;
}

BOOST_FIXTURE_TEST_SUITE(manual_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(each_block_of_cpp_is_part_of_a_program_that_the_tests_run) {
    std::string programs;
    for (const auto& file : files_under({"example", "test/end_to_end/manual"}, {".cpp"})) {
        programs += without_spaces(file_text(file));
    }
    for (const auto& block : blocks_of("cpp")) {
        BOOST_TEST(text::contains(programs, without_spaces(block)), block);
    }
}

BOOST_AUTO_TEST_CASE(each_workflow_passes_check_and_fits_the_editors_schema) {
    for (const auto& block : blocks_of("yaml")) {
        folder.write("w.yaml", block);
        const ran checked =
            sh("reprise check w.yaml 2>said; s=$?; grep -v 'was not found$' said >&2; exit $s");
        BOOST_TEST((checked.status == 0 && checked.err.empty()), checked.err);
        BOOST_TEST(schema_complaint(block) == "");
    }
    int workflows = 0;
    for (const auto& file : files_under({"example"}, {".yaml", ".json"})) {
        if (file.extension() == ".yaml" || file.filename() == "config.json") {
            ++workflows;
            BOOST_TEST(schema_complaint(file_text(file)) == "", file);
        }
    }
    BOOST_TEST(workflows >= 7);
}

BOOST_AUTO_TEST_CASE(every_key_in_the_editors_schema_has_a_description) {
    const json::value schema = parsed(file_text(source_path("doc/workflow.schema.json")));
    int keys = 0;
    for (std::vector<text::json_view> left{schema}; !left.empty();) {
        const text::json_view part = left.back();
        left.pop_back();
        for (const auto& key : part["properties"].members()) {
            ++keys;
            BOOST_TEST(text::json_view(key.value())["description"].string().ends_with('.'),
                       key.key());
        }
        std::ranges::for_each(part.members(),
                              [&](const auto& member) { left.emplace_back(member.value()); });
        left.insert(left.end(), part.elements().begin(), part.elements().end());
    }
    BOOST_TEST(keys > 200);
}

BOOST_AUTO_TEST_CASE(the_editors_schema_finds_mistakes) {
    for (const char* broken :
         {"{}", "commands: [{shel: a}]", "commands: [{shell: a, retry: {max_attempts: 0}}]",
          "commands: [{shell: a, timeout: soon}]", "commands: [{llm: {model: m, prompt: a}}]",
          "map: {input: a}", "steps: [{name: A, action: {kind: Shell}}]"}) {
        BOOST_TEST(schema_complaint(broken) != "", broken);
    }
}

BOOST_FIXTURE_TEST_CASE(the_tutorial_goes_from_a_workbook_to_a_workbook_for_a_known_price,
                        spreadsheet_fixture, *needs(libreoffice)) {
    const loopback_provider provider([](const received_request& asked) {
        const bool is_mixed = text::contains(asked.prompt, "but slow");
        return billed(is_mixed ? R"({"sentiment": "mixed", "topic": "=speed"})"
                               : R"({"sentiment": "positive", "topic": "tea"})",
                      60, 20);
    });
    use(provider);
    folder.write("keys.env", "OPENAI_API_KEY=" + std::exchange(variables["OPENAI_API_KEY"], ""));
    std::string rows;
    std::string shown;
    for (int number = 1; number <= 600; ++number) {
        const bool is_mixed = number > 400 && number % 10 == 0;
        const std::string text = text::concat(is_mixed ? "Good but slow " : "Très bon thé ",
                                              std::to_string(1000 + number));
        rows += text::concat("2024-02-29,", text, "\n");
        shown += text::concat("\"2024-02-29\",\"", text,
                              is_mixed ? R"(","mixed","=speed")" : R"(","positive","tea")",
                              ",\"completed\",\n");
    }
    const auto save = [&](const std::string& first_rows) {
        folder.write("reviews.csv", text::concat("Date,Text\n", first_rows, rows));
        save_as_workbook("reviews.csv");
    };
    const std::vector tutorial{source_path("doc/tutorial.md")};
    const auto commands = blocks_of("sh", tutorial);
    const auto told = blocks_of("text", tutorial);
    const auto stage = [&](std::size_t number, std::size_t requests) {
        const ran done = sh(commands.at(number));
        BOOST_TEST(provider.requests().size() == requests,
                   "stage " << number << ": " << provider.requests().size() << done.err);
        for (const auto line : text::split(text::trim(told.at(number)), '\n')) {
            BOOST_TEST(holds(done.out + done.err, line));
        }
    };
    const std::string workflow = blocks_of("yaml", tutorial).at(0);
    folder.write("reviews.yaml", workflow);
    save("");
    stage(0, 0);
    stage(1, 5);
    stage(2, 276); // At $0.00035 each, the next would not leave its worst case of $0.00348.
    stage(3, 620);
    folder.write("reviews.yaml", text::replace_all(workflow, "negative]", "negative, mixed]"));
    stage(4, 620);
    save("2024-03-01,New\n");
    stage(5, 621);
    BOOST_TEST(as_shown("results.xlsx") ==
               "\"date\",\"text\",\"sentiment\",\"topic\",\"status\",\"error\"\n"
               "\"2024-03-01\",\"New\",\"positive\",\"tea\",\"completed\",\n" +
                   shown);
}

BOOST_AUTO_TEST_CASE(the_readmes_commands_for_the_runner_work_as_they_are_written) {
    const loopback_provider provider(script{R"({"sentiment": "neutral", "topic": "tea"})"});
    use(provider);
    const auto result = sh("set -e\n" + blocks_of("sh", {source_path("README.md")}).at(1));
    BOOST_TEST((result.status == 0 && result.lines().size() == 3), result.err);
    BOOST_TEST(holds(folder.read("first.html"), "Success by attempt number"));
}

BOOST_AUTO_TEST_CASE(the_commands_for_workers_work_as_they_are_written) {
    folder.write("workflow.yaml", "map: {input: i.jsonl, agent_template: [{shell: 'true'}]}");
    folder.write("i.jsonl", "1\n2\n");
    const auto result = sh(text::replace_all(blocks_of("sh", {source_path("doc/workers.md")}).at(0),
                                             "postgresql://HOST/DATABASE",
                                             postgres_server::shared().new_database()));
    BOOST_TEST(holds(result.out, "nightly finished: 2 of 2 completed"));
}

BOOST_AUTO_TEST_CASE(each_link_leads_to_a_file) {
    for (const auto& page : manual_pages()) {
        std::string prose = file_text(page);
        for (const auto& code : between(prose, "```cpp\n", "```")) {
            prose.erase(prose.find(code), code.size());
        }
        for (const auto& link : between(prose, "](", ")")) {
            const std::string target = link.substr(0, link.find('#'));
            BOOST_TEST(exists(page.parent_path() / target), page << ": " << link);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
