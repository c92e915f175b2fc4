// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/batch_step.hpp>

#include "support/controlled_job.hpp"
#include "support/coroutines.hpp"

namespace reprise::test {

/// Tells a `job_control` what happens to one task after another, a second apart.
struct control_fixture {
    using verdict = detail::verdict;

    job_definition job = job_to_control(2);
    std::optional<detail::job_control> made;
    std::map<detail::task_id, detail::task_record> tasks;
    item_counts counts{100};
    time_point now{1h};

    detail::job_control& begin(bool is_resumed = false) {
        tasks.clear();
        auto& fresh = made.emplace(job, is_resumed, [](time_point) { return "then"; });
        fresh.remember({counts, {}});
        fresh.on_first_items(now);
        return fresh;
    }

    detail::job_control& control() { return made ? *made : begin(); }

    detail::task_record& start(detail::task_id number = 0) {
        number = number != 0 ? number : std::ssize(tasks) + 1;
        detail::job_control& deciding = control();
        tasks[number].number = number;
        deciding.on_task_start(tasks[number]);
        now += 1s;
        return tasks[number];
    }

    verdict fail(const failure& error, detail::task_id number = 0) {
        detail::task_record& task = start(number);
        const verdict found =
            control().on_step_end(task, job.steps[0], give_up_on(task, error, now, now), now);
        if (found != verdict::undecided) {
            leave(task.number);
        }
        return found;
    }

    void pass() {
        const detail::task_record& task = start();
        control().on_step_end(task, job.steps[0], detail::produced{nullptr, now}, now);
        leave(task.number);
    }

    void leave(detail::task_id number) {
        ++tasks[number].round;
        control().on_task_left(number);
    }

    /// The verdicts on the tasks that have waited: `o` for their own fault, `r` for a requeue.
    std::string verdicts() {
        std::string letters;
        for (auto taken = control().take_verdicts(); !taken.empty();
             taken = control().take_verdicts()) {
            for (const auto& [number, found] : taken) {
                letters += found == verdict::own_fault ? 'o' : 'r';
                leave(number);
            }
        }
        return letters;
    }

    /// Plays a story: `.` passes, a digit or letter fails, `|` is the end of the queue. Returns a
    /// letter for each verdict in the order in which they came, and then the job's state.
    std::string play(std::string_view story) {
        const std::map<char, failure> failures{{'5', http_error(500)},
                                               {'3', http_error(403)},
                                               {'4', http_error(400)},
                                               {'w', http_error(429).with_hint(2min)}};
        std::string said;
        for (const char event : story) {
            if (event == '.') {
                pass();
            } else if (event == '|') {
                control().on_queue_empty();
            } else if (const verdict found = fail(failures.at(event));
                       found != verdict::undecided) {
                said += found == verdict::own_fault ? 'O' : 'R';
            }
            said += verdicts();
        }
        return said + (control().stopped() ? " stopped" : "") +
               (control().next(now).is_probing ? " probing" : "");
    }

    stop_kind stopped_for() {
        return control().stopped().value_or(detail::stop_cause{stop_kind::none, ""}).kind;
    }
};

BOOST_AUTO_TEST_SUITE(workflow_suite)
BOOST_FIXTURE_TEST_SUITE(job_control_cases, control_fixture)

BOOST_AUTO_TEST_CASE(other_items_show_whose_fault_a_failure_is) {
    counts.completed = 50;
    const std::vector<std::pair<std::string, std::string>> stories{
        {"4", "O"},
        {"5", ""},
        {"5.", "o"},
        {"54", "Oo"},
        {"55|", "oo"},
        {"5555555.5555555.", "oooooooooooooo"},
        {"55555555", "Rrrrrrrr probing"},
        {"555555555.", "RrrrrrrrR"},
        {"5w", "Rr probing"},
        {"3333.", "oooo"},
        {"33|", "oo"},
        {"33333", "Rrrrr stopped"},
        {"333335", "Rrrrrr stopped"}};
    for (const auto& [story, expected] : stories) {
        begin();
        BOOST_TEST(play(story) == expected, story);
    }
}

BOOST_AUTO_TEST_CASE(the_thresholds_follow_the_job) {
    struct row {
        std::function<void()> set_up;
        bool is_resumed;
        std::string story;
        std::string expected;
    };
    const std::vector<row> rows{
        {[&] { counts.total = 7; }, false, "5w", "OO"},
        {[&] { job.errors.max_outage.reset(); }, false, "5w", "OO"},
        {[&] { job.errors.max_outage = 1min; }, false, "w", "R stopped probing"},
        {[&] { job.errors.max_failures = 50; }, false, "wwwwwwwwwww", "OOOOOOOOOOR probing"},
        {[&] { job.steps[0].has_outages = false; }, false, "5", "O"},
        {[] {}, false, "3|", "r stopped"},
        {[&] { counts.completed = 9; }, true, "3333333.", "ooooooo"},
        {[&] { counts.completed = 9; }, true, "333333|", "rrrrrr stopped"}};
    for (const row& one : rows) {
        job = job_to_control(2);
        counts = {100};
        one.set_up();
        begin(one.is_resumed);
        BOOST_TEST(play(one.story) == one.expected, one.story);
    }
}

BOOST_AUTO_TEST_CASE(items_that_fail_again_after_others_passed_count_only_if_the_service_says_so) {
    for (const auto& [status, is_outage] : {std::pair(500U, false), std::pair(503U, true)}) {
        begin();
        for (detail::task_id number = 1; number < 40; number += 2) {
            fail(http_error(status));
            pass();
            verdicts();
        }
        for (detail::task_id number = 1; number < 40; number += 2) {
            fail(http_error(status), number);
        }
        BOOST_TEST(control().next(now).is_probing == is_outage);
    }
}

BOOST_AUTO_TEST_CASE(one_probe_runs_at_a_time_and_they_grow_apart_until_the_outage_is_too_long) {
    job.errors.max_outage = 5min;
    play("55555555");
    std::vector<duration> intervals;
    while (!control().stopped()) {
        const detail::admission may = control().next(now);
        BOOST_REQUIRE(may.tasks == 0);
        intervals.push_back(may.next_probe.value_or(now) - now);
        now += intervals.back();
        BOOST_TEST(control().next(now).tasks == 1);
        now -= 1s;
        detail::task_record& probe = start();
        BOOST_TEST((control().next(now).tasks == 0 && !control().next(now).next_probe));
        control().on_step_end(probe, job.steps[0], give_up_on(probe, http_error(503), now, now),
                              now);
        leave(probe.number);
    }
    BOOST_TEST(seconds_of(intervals) == "1 2 4 8 16 32 60 60 60 57");
    BOOST_TEST((stopped_for() == stop_kind::outage));
}

BOOST_AUTO_TEST_CASE(giving_up_stops_the_job_where_it_cannot_go_on) {
    using detail::job_stage;
    struct row {
        job_stage stage;
        bool has_items;
        unsigned status;
        exhaustion action;
        verdict expected;
        stop_kind stop;
    };
    for (const row& one : std::vector<row>{
             {job_stage::items, true, 400, exhaustion::raise, verdict::own_fault, stop_kind::none},
             {job_stage::items, true, 403, exhaustion::raise, verdict::own_fault, stop_kind::none},
             {job_stage::items, true, 401, exhaustion::skip, verdict::stop_job, stop_kind::blocked},
             {job_stage::items, false, 401, exhaustion::skip, verdict::fail_job,
              stop_kind::blocked},
             {job_stage::setup, true, 400, exhaustion::raise, verdict::stop_job, stop_kind::step},
             {job_stage::reduce, true, 400, exhaustion::skip, verdict::own_fault,
              stop_kind::none}}) {
        job = job_to_control(2);
        job.items = one.has_items ? job.items : nullptr;
        begin();
        detail::task_record& task = start();
        task.stage = one.stage;
        detail::gave_up ended = give_up_on(task, http_error(one.status), now, now);
        ended.action = one.action;
        BOOST_TEST((control().on_give_up(task, job.steps[0], ended) == one.expected), one.status);
        BOOST_TEST((stopped_for() == one.stop), one.status);
    }
}

BOOST_AUTO_TEST_CASE(shortages_make_fewer_run_and_three_alone_stop_the_job) {
    failure shortage(failure_kind::exception, "Too many open files");
    shortage.scope = failure_scope::machine;
    start();
    for (int alone = 0; alone <= 3; ++alone) {
        BOOST_TEST(!control().stopped());
        detail::task_record& task = start();
        BOOST_TEST((control().on_attempt_failure(task, shortage) == verdict::requeue));
        BOOST_TEST((control().on_attempt_failure(task, shortage) == verdict::requeue));
        leave(task.number);
        if (alone == 0) {
            leave(1);
            BOOST_TEST(control().next(now).tasks == 1);
        }
    }
    BOOST_TEST((stopped_for() == stop_kind::machine));
}

BOOST_AUTO_TEST_CASE(the_cost_limit_stops_the_job_whatever_its_message_says) {
    const failure spent(failure_kind::quota, failure_code::cost_limit, "no");
    BOOST_TEST((control().on_attempt_failure(start(), spent) == verdict::stop_job));
    BOOST_TEST((stopped_for() == stop_kind::cost_limit && control().next(now).tasks == 0));
}

BOOST_AUTO_TEST_CASE(a_task_that_backs_off_gets_a_slot_again_before_a_new_one_does) {
    const auto small = [] { return std::size_t{100}; };
    const auto huge = [] { return std::size_t{100} << 20U; };
    start();
    start();
    BOOST_TEST(!control().on_backoff(1, "A", 100ms, small));
    BOOST_TEST(!control().on_backoff(1, "A", 1s, huge));
    BOOST_TEST((control().on_backoff(1, "A", 1s, small) && control().next(now).tasks == 1));
    start();
    control().on_backoff_over(1);
    BOOST_TEST(control().take_verdicts().empty());
    leave(2);
    BOOST_TEST((control().next(now).tasks == 0 && control().take_verdicts().size() == 1));
}

BOOST_AUTO_TEST_CASE(a_step_whose_attempts_all_fail_keeps_its_slots_though_its_fallback_answers) {
    const auto small = [] { return std::size_t{100}; };
    for (int number = 0; number < 9; ++number) {
        control().on_attempt("A", false);
        pass();
    }
    BOOST_TEST(!control().on_backoff(start().number, "A", 1s, small));
    control().on_attempt("A", true);
    BOOST_TEST(control().on_backoff(start().number, "A", 1s, small));
}

BOOST_AUTO_TEST_CASE(the_queued_retries_of_a_graph_show_an_outage_unless_another_model_is_left) {
    for (const int other_models : {0, 1}) {
        job.steps[0].policy = retry_policy().alternatives(other_models);
        begin();
        for (int number = 0; number < 8; ++number) {
            detail::task_record& task = start();
            give_up_on(task, http_error(503), now, now);
            control().on_retry_queued(task, job.steps[0], http_error(503), now);
            leave(task.number);
        }
        BOOST_TEST(control().next(now).is_probing == (other_models == 0));
    }
}

BOOST_AUTO_TEST_CASE(one_forbidden_item_does_not_hold_up_those_that_wait_for_a_batch) {
    struct unused_backend final : backend {
        std::string its_name = "unused";
        const std::string& name() const noexcept override { return its_name; }
        asio::awaitable<backend_reply> send(const model_request&, std::string_view) override {
            co_return backend_reply();
        }
    };
    job.steps.emplace_back("B", step_action()).batch =
        std::make_shared<batch_step>(model(std::make_shared<unused_backend>()), nullptr, nullptr);
    BOOST_TEST(play("3|") == "o");
}

BOOST_AUTO_TEST_CASE(limits_on_failures_count_from_the_resume) {
    job.errors.max_failures = 3;
    counts.failed = 5;
    begin().remember({counts, counts});
    for (; !control().stopped(); control().on_counts(counts)) {
        ++counts.failed;
    }
    BOOST_TEST((counts.failed == 8 && control().reached_failure_limit()));
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
