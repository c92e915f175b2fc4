// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"
#include "text/json/json_view.hpp"

#include <cmath>
#include <set>

namespace reprise::test {
namespace {

/// Each value as text, sorted by item, without what differs between any two runs.
std::string comparable(std::vector<json::value> values, const char* id_key) {
    std::multimap<std::string, std::string> by_item;
    for (auto& value : values) {
        auto& fields = value.as_object();
        fields.erase("timestamp");
        if (auto* data = fields.if_contains("data");
            data != nullptr && data->as_object().contains("delay_s")) {
            const auto delay = data->at("delay_s").to_number<double>();
            data->as_object()["delay_s"] = std::round(delay); // Jitter moves it by less.
        }
        if (text::json_view(value)["_recovery"]["retry"]) {
            fields["_recovery"].at("retry").as_object().erase("timestamp");
        }
        by_item.emplace(text::json_view(value)[id_key].string(), to_json_text(value));
    }
    std::string all;
    for (const auto& entry : by_item) {
        all += entry.second + "\n";
    }
    return all;
}

/// The kettle meets an outage and then heals, the lamp never gets a valid answer, and the mug does
/// at once.
testing::reply_function troubled_reviews() {
    return [outage = true](const testing::received_request& request) mutable -> simulated_reply {
        const bool kettle = text::contains(request.prompt, "Boils");
        if (kettle && std::exchange(outage, false)) {
            return simulated_reply::error(503);
        }
        const bool valid = kettle ? text::contains(request.prompt, "failed validation")
                                  : text::contains(request.prompt, "tea");
        return valid ? R"({"sentiment": "neutral", "topic": "use"})" : R"({"sentiment": "fine"})";
    };
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(the_starter_job_in_cpp_gives_the_results_trace_and_requests_of_its_file) {
    BOOST_REQUIRE(sh("reprise init . --model anthropic/m").status == 0);
    folder.write("workflow.yaml", folder.read("workflow.yaml") + R"(    - name: Label
      shell: echo ${item.id} is ${Classify.sentiment}
)");
    struct seen {
        std::string results;
        std::string trace;
        std::multiset<std::string> requests;
    };
    const auto run_by = [&](const std::string& line) {
        const loopback_provider provider(troubled_reviews());
        use(provider);
        BOOST_TEST(sh("rm -rf .reprise trace.jsonl; " + line).status == 1);
        const auto without_port = [&](const std::string& all) {
            return json_lines(text::replace_all(all, provider.url(), "URL"));
        };
        const auto stored = sh("reprise results $(reprise status --json | cut -d'\"' -f4)");
        seen run{comparable(without_port(stored.out), "id"),
                 comparable(without_port(folder.read("trace.jsonl")), "item_id"),
                 {}};
        for (const auto& request : provider.requests()) {
            run.requests.insert(request.body);
        }
        return run;
    };
    const seen file = run_by("reprise run workflow.yaml --trace trace.jsonl");
    const seen program = run_by("starter_job anthropic/m");
    for (const char* part : {"kettle is neutral", R"("status":"failed")", "_recovery"}) {
        BOOST_TEST(holds(file.results, part));
    }
    BOOST_TEST(holds(file.trace, "dead_letter"));
    BOOST_TEST(file.requests.size() == 7U);
    BOOST_TEST(program.results == file.results);
    BOOST_TEST(program.trace == file.trace);
    BOOST_TEST((program.requests == file.requests));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
