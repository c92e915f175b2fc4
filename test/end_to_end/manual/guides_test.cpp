// SPDX-License-Identifier: BSL-1.0

// Follows the runner's guides as a reader would.

#include "support/manual.hpp"
#include "support/spreadsheets.hpp"

namespace reprise::test {

/// A folder with the files that the guides assume, a simulated model and a simulated agent.
struct guide_fixture : runner_fixture {
    loopback_provider provider{[](const received_request& asked) {
        const std::string schema = to_json_text(asked.schema);
        if (text::contains(schema, "topic") && !text::contains(schema, "sentiment")) {
            return R"({"topic": "tea"})";
        }
        if (text::contains(schema, "topic")) {
            return R"({"sentiment": "neutral", "topic": "tea"})";
        }
        return text::contains(schema, "neutral") ? "neutral" : "Thank you.";
    }};

    guide_fixture() {
        use(provider);
        const std::string example = source_path("example/make_tests_pass");
        sh(text::concat("reprise init; cp '", example, "'/*.sh .; cp '", example,
                        "/stand_in/claude' bin"));
    }

    /// Returns how many blocks of commands it ran.
    int follow(const std::filesystem::path& page) const {
        int commands = 0;
        std::string printed;
        const std::string whole = file_text(page);
        const auto parts = split_at_fences(whole);
        for (std::size_t i = 1; i < parts.size(); i += 2) {
            const auto language = parts[i].substr(0, parts[i].find('\n'));
            const auto body = parts[i].substr(language.size() + 1);
            if (language == "yaml") {
                folder.write(std::string(body.substr(2, body.find('\n') - 2)), body);
            } else if (language == "sh") {
                const ran done = sh("set -e\n" + with_database(body));
                printed = done.out + done.err;
                BOOST_TEST(done.status == 0, body << printed);
                ++commands;
            } else if (language == "text") {
                for (const auto line : text::split(text::trim(body), '\n')) {
                    BOOST_TEST(holds(printed, line));
                }
            }
        }
        return commands;
    }

private:
    static std::vector<std::string_view> split_at_fences(std::string_view rest) {
        std::vector<std::string_view> parts;
        for (auto at = rest.find("```"); at != std::string_view::npos; at = rest.find("```")) {
            parts.push_back(rest.substr(0, at));
            rest.remove_prefix(at + 3);
        }
        return parts;
    }

    static std::string with_database(std::string_view commands) {
        constexpr std::string_view url = "postgresql://HOST/DATABASE";
        return text::contains(commands, url)
                   ? text::replace_all(commands, url, postgres_server::shared().new_database())
                   : std::string(commands);
    }
};

BOOST_FIXTURE_TEST_SUITE(manual_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(the_commands_of_each_guide_work_as_they_are_written) {
    auto pages = files_under({"doc/runner", "doc/recipes"}, {".md"});
    pages.push_back(source_path("README.md"));
    for (const auto& page : pages) {
        if (page.stem() != "tutorial" && text::contains(file_text(page), "```yaml")) {
            BOOST_TEST_CONTEXT(page) {
                BOOST_TEST(guide_fixture().follow(page) > 0);
            }
        }
    }
}

BOOST_FIXTURE_TEST_CASE(the_lines_for_cron_work_with_the_key_only_in_its_file, guide_fixture) {
    const auto page = source_path("doc/recipes/nightly-job.md");
    follow(page);
    variables["OPENAI_API_KEY"] = "";
    sh("mkdir reviews; mv nightly.yaml keys.env reviews.csv reviews");
    const auto lines = between(blocks_of("crontab", {page}).at(0), " cd ", "\n");
    for (const auto& line : {lines.at(0), lines.at(0), lines.at(1)}) {
        const ran night = sh("cd " + text::replace_all(line, "\\%", "%"));
        BOOST_TEST((night.status == 0 && night.out.empty()), folder.read("reviews/nightly.log"));
    }
    BOOST_TEST(provider.requests().size() == 3U);
    BOOST_TEST(holds(sh("cat reviews/summaries-*.csv").out, "Thank you."));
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
    const std::vector tutorial{source_path("doc/runner/tutorial.md")};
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
    stage(2, 275); // At $0.00035 each, the next would not leave its worst case of $0.0041.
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

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
