// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/run_job.hpp>

#include "support/jobs.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(workflow_suite, job_fixture)

outcome<json::value> same_item(step_context& context) {
    return context.item();
}

BOOST_AUTO_TEST_CASE(setup_feeds_the_items_and_reduce_sees_them_all) {
    auto job = job_over(
        3, {step_of("Add",
                    [](step_context& c) {
                        return c.item().as_int64() + c.output_of("Base")->as_int64();
                    }),
            step_of("Double", [](step_context& c) { return 2 * c.output_of("Add")->as_int64(); })});
    job.setup = {step_of("Base", [](step_context&) { return 10; })};
    std::int64_t sum = 0;
    job.reduce.emplace_back("Sum", [&](step_context& c) -> asio::awaitable<outcome<json::value>> {
        const auto add = [&](const item_result& result) { sum += result.output.as_int64(); };
        co_await c.for_each_result(add);
        co_return c.counts().completed;
    });
    options.on_result = [&](const item_result& result) {
        BOOST_TEST(holds(statuses(), result.id + ":completed"));
    };
    const auto status = finish(run_job(job, store, options));
    BOOST_TEST((status.finished && status.success() && sum == 72));
    BOOST_TEST((finish(resume_job(job, store, options)).finished && sum == 72));
}

BOOST_AUTO_TEST_CASE(ids_are_the_items_own_only_if_all_are_present_and_distinct) {
    int number = 0;
    for (const auto& [items, expected] :
         {std::pair(R"([{"id":"b"},{"id":7}])", "b:completed 7:completed"),
          std::pair(R"([{"id":"b"},{}])", "1:completed 2:completed"),
          std::pair(R"([{"id":7},{"id":"7"},{"id":8}])", "1:completed 2:completed")}) {
        auto job = job_over(0, {step_of("A", same_item)});
        job.items = [all = parsed(items)](const auto& add) {
            std::ranges::for_each(all.as_array(), add);
        };
        job.max_items = 2;
        options.id = std::to_string(++number);
        finish(run_job(job, store, options));
        BOOST_TEST(statuses() == expected);
    }
}

BOOST_AUTO_TEST_CASE(a_member_that_fails_by_an_error_code_fails_its_phase_and_not_the_job) {
    const auto refused = [](step_context&) {
        return to_failure(make_error_code(asio::error::connection_refused));
    };
    auto job = job_over(1, {});
    job.steps.emplace_back("Phase", std::vector{step_of("one", refused)}, phase_options());
    BOOST_TEST(finish(run_job(job, store, options)).finished);
    BOOST_TEST(holds(letters().at(0).error, "Phase 'Phase' failed, with 0 of 1"));
}

BOOST_AUTO_TEST_CASE(a_users_step_keeps_scratch_values_and_takes_its_paid_answers_again) {
    std::string told;
    std::string wanted = "never";
    const step_context::answer_judge judge =
        [&](const std::string& text) -> asio::awaitable<outcome<json::value>> {
        co_return text == wanted ? outcome<json::value>(json::value(text)) : invalid("no", text);
    };
    step asking(
        "A",
        [&](step_context& c) -> asio::awaitable<outcome<json::value>> {
            told += to_json_text(c.scratch("calls")) + " ";
            c.set_scratch("calls", c.current.number);
            co_await c.save();
            const std::string answer = "answer " + std::to_string(c.current.number);
            auto verdict = co_await judge(answer);
            c.keep_answer("question", answer, verdict.has_value());
            co_return verdict;
        },
        retry_policy());
    asking.recall = [&](step_context& c) { return c.recall_answer("question", judge); };
    BOOST_TEST(finish(run_job(job_over(1, {asking}), store, options)).dead_letters == 1);
    wanted = "answer 2";
    BOOST_TEST(finish(retry_dead_letters(job_over(1, {asking}), store, options)).success());
    BOOST_TEST((told == "null 1 2 " && announced.back().output == "answer 2"));
    BOOST_TEST(announced.back().reused == std::vector<std::string>{"A"});
}

BOOST_AUTO_TEST_CASE(an_item_whose_repair_fails_before_its_next_run_is_a_dead_letter) {
    const scripted_step broken_repair{outage()};
    auto job = job_over(1, {step_of("A", [](step_context&) { return invalid(); })});
    job.errors.item_retry = retry_policy().repair(broken_repair, on_failed_repair::stop);
    finish(run_job(job, store, options));
    BOOST_TEST((statuses() == "1:failed" && letters().at(0).step == "A"));
}

BOOST_AUTO_TEST_CASE(any_bytes_are_stored_safely) {
    const std::string odd("a\0'); DROP TABLE tasks; --\\x00", 30);
    auto job = job_over(
        0, {step_of(odd + "\xFF", [&](step_context&) { return invalid(odd + "\xFF", odd); })});
    job.name = job.source = odd + "\xFF";
    job.items = [&](const auto& add) { add(json::object{{"id", odd}, {"v", "\xC3"}}); };
    finish(run_job(job, store, options));
    const dead_letter letter = letters().at(0);
    BOOST_TEST((letter.id == odd && letter.step == job.name && store.source("job") == job.source));
    BOOST_TEST(
        (letter.item.at("v") == "\uFFFD" && letter.attempts.at(0).record.error->output() == odd));
    letter_choice one;
    one.item_id = odd;
    BOOST_TEST(store.purge_dead_letters("job", one) == 1);
}

BOOST_AUTO_TEST_CASE(refused_input_leaves_no_job_behind) {
    auto job = job_over(0, {step_of("A", same_item)});
    job.items = [](const auto& add) {
        add(1);
        throw usage_error("line 2 is broken");
    };
    BOOST_CHECK_THROW(finish(run_job(job, store, options)), usage_error);
    BOOST_TEST((store.job_ids().empty() && announced.empty()));
}

BOOST_AUTO_TEST_CASE(each_ending_of_a_step_has_its_status_and_its_effect_on_later_steps) {
    const auto failing = [](exhaustion action) {
        auto made = step_of(
            "A", [](step_context&) { return invalid("bad", "draft"); },
            retry_policy::once().on_exhaustion(action));
        made.fallback = step_of("", [](step_context&) { return "spare"; }).action;
        return made;
    };
    const auto later =
        step_of("B", [](step_context& c) { return json::array(1, *c.output_of("A")); });
    const auto ending = [&](std::vector<step> steps) {
        options.id += "x";
        finish(run_job(job_over(1, std::move(steps)), store, options));
        return text::concat(to_string(announced.back().status), " ",
                            to_json_text(announced.back().output));
    };
    BOOST_TEST(ending({failing(exhaustion::raise), later}) == "failed null");
    BOOST_TEST(ending({failing(exhaustion::skip), later}) == "completed [null]");
    BOOST_TEST(ending({failing(exhaustion::skip)}) == "skipped null");
    BOOST_TEST(ending({failing(exhaustion::fallback), later}) == R"(completed ["spare"])");
    BOOST_TEST(ending({failing(exhaustion::return_last), later}) == R"(exhausted "draft")");
}

BOOST_AUTO_TEST_CASE(recovery_describes_each_step_that_needed_it) {
    const auto once_then = [](const failure& error) {
        return [=](step_context& c) {
            return c.current.number == 1 ? outcome<json::value>(error) : 1;
        };
    };
    finish(run_job(job_over(1, {step_of("A", once_then(outage()), {}),
                                step_of("B", once_then(invalid()), {}), step_of("C", same_item)}),
                   store, options));
    const json::object& recovery = announced.at(0).recovery;
    BOOST_TEST(to_json_text(recovery.at("reprompt")) ==
               R"({"attempts":2,"passed":true,"validation":"B"})");
    BOOST_TEST(holds(to_json_text(recovery.at("steps").at("A").at("retry")),
                     R"("attempts":2,"failures":1,"succeeded":true,"reason":"network_error")"));
}

BOOST_AUTO_TEST_CASE(counts_and_waits_go_on_where_they_were) {
    const auto time = std::make_shared<testing::manual_clock>();
    options.time = time;
    int firsts = 0;
    std::string seen;
    const auto job = job_over(1, {step_of("A", [&](step_context&) { return ++firsts; }),
                                  step_of(
                                      "B",
                                      [&](step_context& c) {
                                          seen += text::concat(std::to_string(c.current.number),
                                                               c.current.failure_context, "@",
                                                               seconds_of({time->elapsed()}), " ");
                                          return invalid("m");
                                      },
                                      retry_policy().backoff(backoff::linear(10s)))});
    const running first(context, run_job(job, store, options));
    while (!time->next_deadline()) {
        context.run_one();
    }
    BOOST_TEST(store.status("job").running);
    BOOST_TEST(
        holds(thrown_by([&] { return store.purge_dead_letters("job"); }), "already running"));
    first.cancel();
    context.run();
    BOOST_TEST((first.aborted() && store.status("job").state() == "interrupted"));
    time->advance(4s);
    const running second(context, resume_job(job, store, options));
    time->run(context);
    BOOST_TEST((second.get().items.failed == 1 && firsts == 1));
    BOOST_TEST(seen == "1@0 2m@10 3m@30 ");
    BOOST_TEST(letters().at(0).attempts.size() == 3U);
}

BOOST_AUTO_TEST_CASE(one_agents_limit_holds_its_other_calls_across_a_restart) {
    const auto time = std::make_shared<testing::manual_clock>();
    options.time = time;
    std::vector<duration> calls;
    auto job = job_over(2, {step_of("A", [&](step_context&) {
                            calls.push_back(time->elapsed());
                            return calls.size() == 1
                                       ? outcome<json::value>(
                                             outage(failure_kind::rate_limit).with_hint(5min))
                                       : 1;
                        })});
    job.steps[0].agent = "claude";
    job.errors.max_failures = 1;
    finish(run_job(job, store, options));
    const running resumed(context, resume_job(job, store, options));
    time->run(context);
    BOOST_TEST(seconds_of(calls) == "0 300");
    BOOST_TEST(to_json_text(sink->events("rate_limit_wait").at(0).data) ==
               R"({"agent":"claude","seconds":300})");
}

BOOST_AUTO_TEST_CASE(no_more_than_max_parallel_run_at_once) {
    int running_now = 0;
    int most = 0;
    auto job =
        job_over(600, {step("A", [&](step_context&) -> asio::awaitable<outcome<json::value>> {
                     most = std::max(most, ++running_now);
                     co_await steady_clock()->sleep_until({});
                     co_return --running_now;
                 })});
    job.max_parallel = 7;
    BOOST_TEST((finish(run_job(job, store, options)).items.completed == 600 && most == 7));
}

BOOST_AUTO_TEST_CASE(a_fallback_has_an_idempotency_key_of_its_own) {
    std::vector<std::string> keys;
    const auto noting = [&](step_context& c) -> outcome<json::value> {
        keys.push_back(c.idempotency_key());
        return c.current.is_remedy ? outcome<json::value>(json::value(1)) : invalid();
    };
    step charge = step_of("Charge", noting,
                          retry_policy()
                              .max_attempts(2)
                              .backoff(backoff::none())
                              .on_exhaustion(exhaustion::fallback));
    charge.fallback = charge.action;
    finish(run_job(job_over(1, {charge}), store, options));
    BOOST_TEST((keys.at(0) == keys.at(1) && keys.at(1) != keys.at(2)));
}

BOOST_AUTO_TEST_CASE(the_next_step_reads_an_output_as_it_would_after_a_resume) {
    json::value seen;
    const auto yielding = [](step_context&) -> outcome<json::value> {
        return json::value(
            json::array{std::uint64_t{7}, std::numeric_limits<double>::infinity(), 0.1});
    };
    const auto reading = [&](step_context& c) -> outcome<json::value> {
        return seen = *c.output_of("A");
    };
    finish(run_job(job_over(1, {step_of("A", yielding), step_of("B", reading)}), store, options));
    BOOST_TEST((seen.at(0).is_int64() && seen.at(1).is_null() && seen.at(2) == 0.1));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
