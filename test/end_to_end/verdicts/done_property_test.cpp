// SPDX-License-Identifier: BSL-1.0

// Small random workflows meet a provider that misbehaves. The test judges the results by rules of
// its own: whenever the runner exits with 0, every item has a right output from every step.

#include "support/verdicts.hpp"
#include "text/json/json_writer.hpp"

#include <random>

namespace reprise::test {
namespace {

constexpr std::array drawn_labels{"red", "blue", "green", "pink"};

struct drawn_step {
    enum class sort : std::uint8_t { label, prose, copy };
    sort is;
    std::size_t labels; ///< How many of `drawn_labels` its schema allows.
    std::string_view retrying;
    bool as_batch;
};

std::size_t below(std::mt19937& random, std::size_t bound) {
    return random() % bound;
}

/// Each prompt is `SORT TEXT`. A right answer holds the text, so that one for another item shows.
simulated_reply drawn_reply(const received_request& asked, std::mt19937& random) {
    using ending = simulated_reply::ending;
    const std::string about = asked.prompt.substr(6, 5);
    const auto answer = [&](std::string_view label, std::string_view day = "2024-03-01") {
        return asked.prompt.starts_with("prose")
                   ? "on " + about
                   : text::concat(R"({"label": ")", label, R"(", "day": ")", day,
                                  R"(", "about": ")", about, "\"}");
    };
    const std::string right = answer(drawn_labels.at(below(random, 3)));
    const std::string draft = R"({"label": "red", "day": "2024-03-01", "about": "draft"})";
    const bool is_prose = asked.prompt.starts_with("prose");
    switch (below(random, 40)) {
    case 0:
        return " ";
    case 1:
        return {right.substr(0, right.size() / 2), ending::truncated};
    case 2:
        return {"I cannot", ending::refused};
    case 3:
        return simulated_reply::error(400);
    case 4:
        return simulated_reply::error(503);
    case 5:
        return simulated_reply::raw(200, "<html>");
    case 6:
        return answer("purple");
    case 7:
        return answer("red", "next Tuesday");
    case 8:
        return "<think>" + draft + "</think>" + right;
    case 9:
        return "<think>" + draft;
    case 10:
        return is_prose ? right : text::concat("```json\n", draft, "\n```\nWait, it is ", right);
    case 11:
        return simulated_reply(right).with_fate(testing::record_fate::dropped);
    default:
        return right;
    }
}

drawn_step draw_step(std::mt19937& random) {
    constexpr std::array retrying{
        "", "retry: {max_attempts: 3, backoff: none}",
        "reprompt: {max_attempts: 3}, retry: {max_attempts: 2, backoff: none}",
        "reprompt: {max_attempts: 4, on_exhausted: stop}, retry: {max_attempts: 3, backoff: none}"};
    const auto is = static_cast<drawn_step::sort>(below(random, 3));
    const std::size_t how = below(random, is == drawn_step::sort::label ? 4 : 2);
    return {is, 3 + below(random, 2), retrying.at(how), below(random, 4) == 0};
}

std::string text_of(const drawn_step& step, std::size_t place) {
    const std::string name = "name: S" + std::to_string(place);
    if (step.is == drawn_step::sort::copy) {
        return text::concat("{", name, ", shell: 'echo ${",
                            place > 0 ? "S" + std::to_string(place - 1) : "item.id", "}'}");
    }
    const bool labels = step.is == drawn_step::sort::label;
    const std::string rules = text::concat(
        ", validate: {schema: {required: [label, day, about], properties: {day: {type: string, "
        "format: date}, about: {type: string}, label: {enum: [",
        text::join(std::vector<std::string_view>(drawn_labels.begin(),
                                                 drawn_labels.begin() +
                                                     static_cast<std::ptrdiff_t>(step.labels)),
                   ", "),
        "]}}}}");
    return verdict_fixture::model_step(
        text::concat(name, labels ? rules : "", ", ", step.retrying),
        text::concat("prompt: '", labels ? "label" : "prose", " ${item.text}'",
                     step.as_batch ? ", run_mode: batch, poll_interval: 5ms" : ""));
}

std::string workflow_of(const std::vector<drawn_step>& steps) {
    std::vector<std::string> texts;
    texts.reserve(steps.size());
    for (const drawn_step& step : steps) {
        texts.push_back(text_of(step, texts.size()));
    }
    return verdict_fixture::map_of(text::join(texts, ", "));
}

void check_result(text::json_view result, const std::vector<drawn_step>& steps) {
    const std::string_view about = result["item"]["text"].string();
    const bool asks = std::ranges::any_of(
        steps, [](const drawn_step& one) { return one.is != drawn_step::sort::copy; });
    if (about.empty() && asks) {
        BOOST_TEST(result["status"].string() == "skipped");
        return;
    }
    BOOST_TEST(result["status"].string() == "completed");
    std::string before(result["id"].string());
    for (std::size_t i = 0; i < steps.size(); ++i) {
        const text::json_view output =
            steps.size() == 1 ? result["output"] : result["steps"]["S" + std::to_string(i)];
        if (steps[i].is == drawn_step::sort::label) {
            const auto* const label = std::ranges::find(drawn_labels, output["label"].string());
            BOOST_TEST(static_cast<std::size_t>(label - drawn_labels.begin()) < steps[i].labels);
            BOOST_TEST(
                (output["about"].string() == about && output["day"].string() == "2024-03-01"));
        } else {
            BOOST_TEST(
                output.string() ==
                (steps[i].is == drawn_step::sort::copy ? before : text::concat("on ", about)));
        }
        before = text::to_plain_text(output.copy());
    }
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(verdicts_suite, verdict_fixture)

BOOST_AUTO_TEST_CASE(exit_status_0_means_that_every_item_has_a_right_output_from_every_step) {
    std::array<int, 2> exits{};
    for (unsigned seed = 1; seed <= 60; ++seed) {
        std::mt19937 random(seed);
        answer_by([own = std::mt19937(~seed)](const received_request& asked) mutable {
            return drawn_reply(asked, own);
        });
        std::vector<drawn_step> steps(1 + below(random, 3));
        std::ranges::generate(steps, [&] { return draw_step(random); });
        folder.write("i.csv", text::concat("id,text\n1,text1\n2,",
                                           below(random, 3) == 0 ? "" : "text2", "\n3,text3\n"));

        const auto check = [&](const ran& job) {
            BOOST_TEST_CONTEXT("seed " << seed << "\n" << folder.read("w.yaml") << job.err) {
                BOOST_REQUIRE(job.status <= 1);
                ++exits.at(static_cast<std::size_t>(job.status));
                const auto results = sh("reprise results $J").lines();
                for (std::size_t i = 0; job.status == 0 && i < 3; ++i) {
                    check_result(results.at(i), steps);
                }
            }
        };
        const ran first = start(workflow_of(steps));
        check(first);
        if (first.status == 1) {
            sh("reprise dlq retry $J --exhausted --keep-finished");
            check(sh("reprise resume $J"));
        }
        // The rules become narrower, under outputs that are stored.
        std::ranges::for_each(steps, [](drawn_step& one) { one.labels = 2; });
        folder.write("w.yaml", workflow_of(steps));
        check(sh("reprise resume $J --workflow w.yaml"));
    }
    BOOST_TEST((exits[0] >= 40 && exits[1] >= 20), exits[0] << " and " << exits[1]);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
