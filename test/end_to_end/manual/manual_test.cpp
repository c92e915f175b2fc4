// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate.hpp>

#include "config/document/node.hpp"
#include "support/manual.hpp"
#include "support/runner.hpp"
#include "text/json/json_view.hpp"

#include <set>

namespace reprise::test {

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

/// As GitHub makes them from the headings.
std::set<std::string> anchors_in(const std::filesystem::path& page) {
    std::set<std::string> anchors;
    for (const auto& heading : between(file_text(page), "## ", "\n")) {
        std::string anchor = text::replace_all(text::lower(heading), " ", "-");
        std::erase_if(anchor, [](char c) { return !text::is_word(c) && c != '-'; });
        anchors.insert(anchor);
    }
    return anchors;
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
    folder.write("reply.txt", "${item.text}");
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

BOOST_AUTO_TEST_CASE(each_link_leads_to_a_file_and_a_heading) {
    for (const auto& page : manual_pages()) {
        std::string prose = file_text(page);
        for (const auto& code : between(prose, "```cpp\n", "```")) {
            prose.erase(prose.find(code), code.size());
        }
        for (const auto& link : between(prose, "](", ")")) {
            const auto mark = link.find('#');
            const auto target = mark == 0 ? page : page.parent_path() / link.substr(0, mark);
            BOOST_TEST((exists(target) && (mark == std::string::npos ||
                                           anchors_in(target).contains(link.substr(mark + 1)))),
                       page << ": " << link);
        }
    }
}

BOOST_AUTO_TEST_CASE(each_guide_starts_with_an_example_and_the_runners_have_no_cpp) {
    for (const auto& page : files_under({"doc/library", "doc/runner", "doc/recipes"}, {".md"})) {
        const std::string whole = file_text(page);
        BOOST_TEST((whole.find("```") < whole.find("\n## ") || page.stem() == "tutorial"), page);
        BOOST_TEST((page.parent_path().stem() != "runner" || !text::contains(whole, "```cpp")),
                   page);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
