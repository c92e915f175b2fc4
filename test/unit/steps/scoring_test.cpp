// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/scoring.hpp>

#include "support/checks.hpp"

#include <random>

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(steps_suite)

BOOST_AUTO_TEST_CASE(an_answer_matches_its_label_as_a_person_would_type_it) {
    for (const char* pair :
         {R"(["Positive", " positive "])", R"(["Card arrival.", "card_arrival"])",
          R"(["Smith, J. R.", "Smith JR"])", R"(["CAFÉ", "cafe\u0301"])", R"(["it’s", "It's"])",
          R"(["247–298", "247 - 298"])", R"(["COVID-19", "covid 19"])", R"([1987, "1987"])",
          R"([12.5, "12.50"])", R"(["42", 42])", R"([1, 1.0])", R"([true, "TRUE"])",
          R"([null, ""])", R"([[], " "])", R"([["a", "B"], "[\"A\", \"b\"]"])",
          R"([{"a": 1, "b": null}, {"a": "1"}])"}) {
        const json::value both = parsed(pair);
        BOOST_TEST(matches_label(both.at(0), both.at(1)), pair);
    }
}

BOOST_AUTO_TEST_CASE(punctuation_that_has_a_meaning_counts) {
    for (const char* pair :
         {R"(["1.5", "15"])", R"(["-5", "5"])", R"(["minus -5", "minus 5"])", R"([".5", "5"])",
          R"(["1 2", "12"])", R"(["1-2", "1.2"])", R"(["A-", "A"])", R"(["C++", "C"])",
          R"(["<5", ">5"])", R"(["?", "!"])", R"(["007", "7"])", R"([0, ""])", R"([false, ""])",
          R"([null, "none"])", R"([true, 1])", R"([["a", "b"], ["b", "a"]])",
          R"([["a"], ["a", "b"]])", R"([{"a": 1, "b": 2}, {"a": 1}])", R"([{}, {"a": 1}])"}) {
        const json::value both = parsed(pair);
        BOOST_TEST(!matches_label(both.at(0), both.at(1)), pair);
    }
    BOOST_TEST(!matches_label("Yes", "yes", label_match::exact));
    BOOST_TEST(matches_label(7, "7", label_match::exact));
}

BOOST_AUTO_TEST_CASE(the_interval_is_wilsons) {
    const auto found = estimated_share::of(8, 10);
    BOOST_TEST((std::abs(found.low - 0.4902) < 1e-4 && std::abs(found.high - 0.9433) < 1e-4));
    BOOST_TEST((estimated_share::of(0, 10).low == 0 && estimated_share::of(10, 10).high == 1));
    BOOST_TEST((estimated_share::of(0, 0).low == 0 && estimated_share::of(0, 0).high == 1));
}

BOOST_AUTO_TEST_CASE(a_comparison_counts_only_the_items_on_which_the_jobs_differ) {
    const auto p_of = [](int only_first, int only_second) {
        job_score first;
        job_score second;
        for (int i = 0; i < only_first + only_second + 100; ++i) {
            first.is_right[std::to_string(i)] = i < only_first;
            second.is_right[std::to_string(i)] = i >= only_first && i < only_first + only_second;
        }
        first.is_right["not in the second"] = true;
        return compare_scores(first, second).p_value;
    };
    BOOST_TEST(std::abs(p_of(6, 0) - 2.0 / 64) < 1e-12);
    BOOST_TEST(std::abs(p_of(2, 8) - 112.0 / 1024) < 1e-12);
    BOOST_TEST((p_of(0, 0) == 1 && p_of(3, 3) == 1));
    BOOST_TEST(std::abs(p_of(5000, 5200) - 0.0488) < 1e-3);
}

BOOST_AUTO_TEST_CASE(a_floor_is_recommended_only_where_the_labels_show_it) {
    job_score score;
    score.by_probability.assign(72, {0.9, true});
    BOOST_TEST((!recommend_floor(score, 0.05) && labels_needed(0.05) == 73));
    score.by_probability.emplace_back(0.6512, true);
    score.by_probability.insert(score.by_probability.end(), 10, {0.6, false});
    const auto found = recommend_floor(score, 0.05).value();
    BOOST_TEST((found.floor == 0.65 && found.completed == 73 && found.wrong == 0));
}

BOOST_AUTO_TEST_CASE(a_recommended_floor_seldom_leaves_more_wrong_than_was_asked) {
    // An answer is wrong with half the chance that its probability leaves, so 5% of those above 0.8
    // are.
    std::mt19937 random(1);
    const auto draw = [&] { return static_cast<double>(random()) / std::mt19937::max(); };
    int found = 0;
    int too_low = 0;
    for (int job = 0; job < 200; ++job) {
        job_score score;
        while (score.by_probability.size() < 1000) {
            const double probability = draw();
            score.by_probability.emplace_back(probability, draw() > (1 - probability) / 2);
        }
        const auto floor = recommend_floor(score, 0.05);
        found += floor ? 1 : 0;
        too_low += floor && floor->floor < 0.8 ? 1 : 0;
    }
    BOOST_TEST(found > 40);
    BOOST_TEST(too_low <= 10);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
