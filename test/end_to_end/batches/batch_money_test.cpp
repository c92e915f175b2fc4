// SPDX-License-Identifier: BSL-1.0

#include "store/job_notes.hpp"
#include "support/numbered_jobs.hpp"

#include <atomic>

namespace reprise::test {
namespace {

/// Each record is answered with `{"n": ITEM}`.
struct held_batches : numbered_jobs_fixture {
    std::atomic<bool> holds_batches = false;
    std::atomic<bool> loses_answers = false;
    std::atomic<int> online = 0;
    loopback_provider provider{[this](const received_request& asked) {
                                   online += asked.batch_id.empty() ? 1 : 0;
                                   const bool mends = text::contains(asked.prompt, "at least 2");
                                   return text::concat(
                                       R"({"n": )",
                                       mends ? "2" : std::to_string(std::stoi(asked.prompt)), "}");
                               },
                               behaviour()};

    held_batches() { use(provider); }

    testing::provider_options behaviour() {
        testing::provider_options its;
        its.plan_batch = [this](const testing::received_batch&) {
            testing::batch_plan plan;
            plan.held = holds_batches;
            plan.done_at_cancel = 3;
            plan.loses_answers_at_cancel = loses_answers;
            return plan;
        };
        return its;
    }

    std::size_t records() const {
        std::size_t sum = 0;
        for (const auto& batch : provider.batches()) {
            sum += batch.records;
        }
        return sum;
    }

    std::string batched(int items, std::string_view more, std::string_view llm = "") const {
        return "prices: {openai/a: {input: 0, output: 2000, batch_output: 1000}}\n" +
               asking(items, 2, more,
                      text::concat("run_mode: batch, poll_interval: 10ms, max_tokens: 10, ", llm));
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(batches_suite)

BOOST_FIXTURE_TEST_CASE(when_its_time_is_up_a_batch_gives_what_is_done_and_the_rest_goes_online,
                        held_batches) {
    holds_batches = true;
    for (const std::string model : {"openai/a", "anthropic/a", "gemini/a"}) {
        const std::string workflow = batched(
            8, "validate: {schema: {properties: {n: {minimum: 2}}}}, reprompt: {max_attempts: 1}",
            "online_after: 300ms");
        const ran job = start(text::replace_all(workflow, "openai/a", model));
        // Five that were cancelled, with no attempt to spare, and the one whose answer was invalid.
        BOOST_TEST((standing() == "8 0 0" && online.exchange(0) == 6), model << job.err);
        BOOST_TEST(provider.batches().size() == static_cast<std::size_t>(jobs));
    }
}

BOOST_FIXTURE_TEST_CASE(answers_that_a_cancelled_batch_has_lost_are_named_and_counted,
                        held_batches) {
    holds_batches = loses_answers = true;
    const ran job =
        start(text::replace_all(batched(8, "", "online_after: 100ms"), "openai/a", "gemini/a"));
    BOOST_TEST((standing() == "8 0 0" && online == 8), job.err);
    BOOST_TEST(holds(job.err, "counts 3 answers, but gives none"));
    BOOST_TEST(holds(job.err, "3 calls reported no tokens; up to $0.03 more may be billed"));
}

BOOST_FIXTURE_TEST_CASE(results_that_stop_the_job_are_counted_once, held_batches) {
    start(batched(4, "validate: {schema: {required: [other]}}") +
          "error_policy: {max_failures: 1}");
    const json::value status = sh("reprise resume $J >/dev/null; reprise status $J --json").only();
    BOOST_TEST((status.at("cost") != 0 && !status.as_object().contains("max_unreported_cost")),
               status);
}

BOOST_FIXTURE_TEST_CASE(the_time_for_a_batch_goes_on_through_a_resume, held_batches) {
    holds_batches = true;
    next_job();
    folder.write("w.yaml", batched(4, "", "online_after: 1h"));
    sh("reprise run w.yaml --job-id $J --trace t.jsonl & until_true 'grep -q batch_submitted "
       "t.jsonl'; kill $!; wait");
    sh("sed -i 's/1h/1ms/' w.yaml; reprise resume $J --workflow w.yaml");
    BOOST_TEST((standing() == "4 0 0" && online == 1 && records() == 4));
}

BOOST_FIXTURE_TEST_CASE(a_batch_holds_only_the_records_whose_worst_case_fits_the_limit,
                        held_batches) {
    const ran job = start(batched(40, ""), "--max-cost 0.055");
    const json::value status = sh("reprise status $J --json").only();
    const double cost = status.at("cost").to_number<double>();
    BOOST_TEST((job.status == 1 && provider.batches().at(0).records == 5U), job.err);
    BOOST_TEST(holds(job.err, "only 5 of 40 records, so their batches run in turn"));
    BOOST_TEST(holds(job.err, "A limit of $0.40,"));
    BOOST_TEST((cost > 0.045 && cost <= 0.055 && status.at("counted_cost") == cost), status);
    BOOST_TEST(std::llround(cost * 1000) == status.at("output_tokens").as_int64());
    BOOST_TEST(
        (sh("reprise resume $J --max-cost 1").status == 0 && records() == 40 && online == 0));
}

BOOST_FIXTURE_TEST_CASE(an_open_batch_stays_reserved_between_runs_and_is_counted_once,
                        held_batches) {
    holds_batches = true;
    next_job();
    folder.write("w.yaml", batched(4, ""));
    sh("reprise run w.yaml --job-id $J --max-cost 1 --trace t.jsonl & until_true 'grep -q "
       "batch_submitted t.jsonl'; kill $!; wait");
    BOOST_TEST(sh("reprise status $J --json").only().at("counted_cost") == 0.04);
    provider.release_batches();
    const json::value status = sh("reprise resume $J >/dev/null; reprise status $J --json").only();
    BOOST_TEST((status.at("counted_cost") == status.at("cost") && standing() == "4 0 0"), status);
}

BOOST_FIXTURE_TEST_CASE(answers_from_a_batch_are_reused_and_left_out_of_the_next, held_batches) {
    start(batched(6, ""), "--limit 4");
    BOOST_TEST((records() == 4 && standing() == "4 2 0"));
    start(batched(7, ""), "--reuse j1");
    BOOST_TEST((records() == 7 && standing() == "7 0 0"));
}

BOOST_FIXTURE_TEST_CASE(a_mend_neither_strands_a_reservation_nor_mislabels_an_open_batchs_answers,
                        held_batches) {
    holds_batches = true;
    next_job();
    folder.write("w.yaml", batched(4, "name: A"));
    sh("reprise run w.yaml --job-id $J --max-cost 0.045 --trace t.jsonl & until_true 'grep -q "
       "batch_submitted t.jsonl'; kill $!; wait");
    BOOST_TEST(holds(sh("reprise resume $J --limit 2").err, "more items than the limit wait"));
    provider.release_batches();
    holds_batches = false;
    const std::string mended =
        text::replace_all(batched(4, "name: A"), "'${item}'", "'${item} again'");
    folder.write("w.yaml", text::replace_all(mended, "agent_template: [",
                                             "agent_template: [{name: New, shell: 'true'}, "));
    folder.write("prompt.yaml", mended);
    sh("reprise resume $J --workflow prompt.yaml; reprise resume $J --workflow w.yaml");
    const json::value status = sh("reprise status $J --json").only();
    BOOST_TEST((standing() == "4 0 0" && status.at("counted_cost") == status.at("cost")), status);
    BOOST_TEST(holds(start(mended, "--reuse j1").err, "holds no answers"));
}

BOOST_FIXTURE_TEST_CASE(items_that_come_later_have_the_whole_time_for_their_batch, held_batches) {
    const std::string rules = "name: A, validate: {schema: {properties: {n: {not: {const: 1}}}}}";
    start(batched(5, rules, "online_after: 1h"), "--limit 2");
    BOOST_TEST(standing() == "1 3 1");
    {
        const std::string& place = variables["REPRISE_STORE"];
        const job_store named(place == ".reprise" ? (folder.path() / place).string() : place);
        const auto store = detail::open_store(named, false);
        BOOST_REQUIRE(detail::open_job(*store, variables["J"]).has_value());
        // The batches' clock is in this note.
        BOOST_TEST(detail::notes::batches_of("A").read(*store).empty());
    }
    sh("reprise resume $J");
    BOOST_TEST(records() == 5U);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
