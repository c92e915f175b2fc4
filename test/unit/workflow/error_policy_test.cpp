// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/job_definition.hpp>

#include "support/jobs.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(workflow_suite, job_fixture)

/// Its even items fail.
job_definition half_failing(int count) {
    return job_over(count, {step_of("A", [](step_context& c) {
                        return c.item().as_int64() % 2 == 0
                                   ? outcome<json::value>(invalid("row " + c.item_id() +
                                                                  " took 1." + c.item_id() + "s"))
                                   : 1;
                    })});
}

BOOST_AUTO_TEST_CASE(limits_stop_the_job_and_leave_the_rest_pending) {
    const auto outcome_with = [&](const std::function<void(error_policy&)>& set) {
        auto job = half_failing(14);
        set(job.errors);
        options.id += "x";
        const auto status = finish(run_job(job, store, options));
        return text::concat(status.state(), " ", std::to_string(status.items.pending()), " ",
                            std::to_string(status.dead_letters));
    };
    BOOST_TEST(outcome_with([](error_policy&) {}) == "finished 0 7");
    BOOST_TEST(outcome_with([](error_policy& e) { e.on_item_failure = item_action::skip; }) ==
               "finished 0 0");
    BOOST_TEST(outcome_with([](error_policy& e) { e.on_item_failure = item_action::stop; }) ==
               "stopped 12 1");
    BOOST_TEST(outcome_with([](error_policy& e) { e.continue_on_failure = false; }) ==
               "stopped 12 1");
    BOOST_TEST(outcome_with([](error_policy& e) { e.failure_threshold = 0.25; }) == "stopped 4 5");
    BOOST_TEST(outcome_with([](error_policy& e) { e.failure_threshold = 0.5; }) == "finished 0 7");
    BOOST_TEST(outcome_with([](error_policy& e) { e.max_failures = 3; }) == "stopped 8 3");
    auto again = half_failing(14);
    again.errors.max_failures = 3;
    BOOST_TEST(finish(resume_job(again, store, options)).dead_letters == 6);
}

BOOST_AUTO_TEST_CASE(an_item_is_run_again_whole_with_fresh_counts) {
    std::string runs;
    auto job = job_over(1, {step_of("A", [&](step_context&) { return runs += 'a', 1; }),
                            step_of(
                                "B",
                                [&](step_context& c) {
                                    runs += std::to_string(c.current.number);
                                    return invalid();
                                },
                                retry_policy().max_attempts(2))});
    job.errors.on_item_failure = item_action::retry;
    finish(run_job(job, store, options));
    BOOST_TEST(runs == "a12a12a12");
    BOOST_TEST((announced.size() == 1 && letters().at(0).attempts.size() == 6 &&
                letters().at(0).step == "B"));
}

BOOST_AUTO_TEST_CASE(a_dead_key_stops_the_job_without_dead_letters) {
    bool mended = false;
    auto job =
        job_over(3, {step_of(
                        "A",
                        [&](step_context&) {
                            return mended ? outcome<json::value>(1) : outage(failure_kind::auth);
                        },
                        retry_policy().on_exhaustion(exhaustion::skip))});
    const auto stopped = finish(run_job(job, store, options));
    BOOST_TEST((stopped.items.pending() == 3 && stopped.dead_letters == 0 && !stopped.success()));
    mended = true;
    BOOST_TEST(finish(resume_job(job, store, options)).items.completed == 3);
}

BOOST_AUTO_TEST_CASE(failures_are_reported_in_groups_and_grouped_by_cause) {
    auto job = half_failing(14);
    job.errors.report_every = 3;
    std::string groups;
    options.on_failures = [&](std::span<const item_result> failures) {
        groups += std::to_string(failures.size());
    };
    const auto status = finish(run_job(job, store, options));
    BOOST_TEST(groups == "331");
    BOOST_TEST((status.causes.size() == 1 && status.causes[0].count == 7));
    BOOST_TEST(status.causes[0].description == "A: validation: row # took #");
}

BOOST_AUTO_TEST_CASE(an_open_breaker_pauses_dispatch) {
    const auto time = std::make_shared<testing::manual_clock>();
    options.time = time;
    std::vector<duration> starts;
    auto job = job_over(5, {step_of("A", [&](step_context&) {
                            return starts.push_back(time->elapsed()),
                                   starts.size() <= 3 ? outcome<json::value>(outage()) : 1;
                        })});
    job.errors.breaker = circuit_breaker_options{2, 30s, 1, 1};
    const running task(context, run_job(job, store, options));
    time->run(context);
    BOOST_TEST(seconds_of(starts) == "0 0 30 60 60");
    BOOST_TEST(sink->events("circuit_closed").size() == 1U);
}

BOOST_AUTO_TEST_CASE(the_jobs_breaker_by_rate_opens_on_failures_that_are_never_in_a_row) {
    const auto time = std::make_shared<testing::manual_clock>();
    options.time = time;
    std::vector<duration> starts;
    auto job = job_over(7, {step_of("A", [&](step_context&) {
                            starts.push_back(time->elapsed());
                            return starts.size() % 2 == 0 ? outcome<json::value>(invalid()) : 1;
                        })});
    job.errors.breaker = circuit_breaker_options{.failure_rate = 0.5, .minimum_calls = 6};
    const running task(context, run_job(job, store, options));
    time->run(context);
    BOOST_TEST(seconds_of(starts) == "0 0 0 0 0 0 30");
}

BOOST_AUTO_TEST_CASE(dead_letters_are_retried_by_choice_and_told_their_last_failure) {
    finish(run_job(half_failing(6), store, options));
    const auto mended = job_over(
        6, {step_of("A", [](step_context& c) { return json::value(c.current.failure_context); })});
    letter_choice one;
    one.item_id = "4";
    BOOST_TEST(finish(retry_dead_letters(mended, store, options, one)).dead_letters == 2);
    BOOST_TEST(to_json_line(announced.back()) ==
               R"({"id":"4","status":"completed","item":4,"output":"row 4 took 1.4s"})");
    BOOST_CHECK_THROW(finish(retry_dead_letters(mended, store, options, one)), usage_error);
    one.item_id = "2";
    BOOST_TEST(store.purge_dead_letters("job", one) == 1);
    finish(retry_dead_letters(mended, store, options));
    BOOST_TEST(statuses() ==
               "1:completed 2:failed 3:completed 4:completed 5:completed 6:completed");
}

BOOST_AUTO_TEST_CASE(a_graph_of_ten_thousand_runs_finally_once_after_the_last_descendant) {
    std::size_t leaves = 0;
    std::vector<std::size_t> leaves_at_finally;
    job_definition job;
    job.max_parallel = 200;
    job.items = [](const auto& add) { add(parsed(R"({"kind":"Root","value":0})")); };
    const auto fan = [](const char* kind) {
        return [kind](step_context& c) {
            for (int i = 0; i < 100; ++i) {
                c.spawn(kind, c.item_id() == "2" && i == 0
                                  ? json::value(std::string(std::size_t{10} << 20U, 'x'))
                                  : i);
            }
            return 0;
        };
    };
    job.graph.emplace(
        "Root", task_kind{step_of("Root", fan("Branch")), {}, step_of("Last", [&](step_context&) {
                              return leaves_at_finally.push_back(leaves), 0;
                          })});
    job.graph.emplace("Branch", task_kind{step_of("Branch", fan("Leaf")), {}, {}});
    job.graph.emplace("Leaf", task_kind{step_of("Leaf",
                                                [&](step_context&) {
                                                    return ++leaves % 1000 == 0
                                                               ? outcome<json::value>(invalid())
                                                               : 0;
                                                }),
                                        {},
                                        {}});
    options = job_options("job");
    const auto status = finish(run_job(job, store, options));
    BOOST_TEST((status.finished && status.items.total == 10'101 && status.dead_letters == 10));
    BOOST_TEST(leaves_at_finally == std::vector<std::size_t>{10'000});
}

BOOST_AUTO_TEST_CASE(an_item_that_no_memory_is_enough_for_holds_nobody_up) {
    finish(run_job(job_over(4, {step_of("A",
                                        [](step_context& c) {
                                            return c.item_id() == "2" ? throw std::bad_alloc()
                                                                      : json::value(1);
                                        })}),
                   store, options));
    BOOST_TEST(statuses() == "1:completed 2:failed 3:completed 4:completed");
    BOOST_TEST(letters().at(0).attempts.size() == 1U);
}

BOOST_AUTO_TEST_CASE(a_repair_in_the_policy_of_a_step_or_of_an_item_is_stored_with_its_attempt) {
    const scripted_step of_step{outage()};
    const scripted_step of_item{1};
    const auto fails = [](step_context&) { return invalid(); };
    auto job =
        job_over(1, {step_of("work", fails, retry_policy().max_attempts(2).repair(of_step))});
    job.errors.item_retry = retry_policy().max_attempts(2).repair(of_item);
    finish(run_job(job, store, options));
    BOOST_TEST((of_step.seen->size() == 2U && of_item.seen->size() == 1U));
    const auto attempts = letters().at(0).attempts;
    BOOST_TEST(
        (attempts.at(2).record.repair->error->message == "down" && !attempts.at(3).record.repair));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
