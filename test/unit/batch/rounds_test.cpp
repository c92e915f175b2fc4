// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/recover_batch.hpp>

#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(batch_suite)

BOOST_AUTO_TEST_CASE(dropped_records_are_recovered_first_and_invalid_ones_then) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 100);
        job.answer = story_reply;
        std::map<int, std::string_view> phases;
        job.options.on_progress = [&](const auto& now) {
            phases[now.round] = to_string(now.phase);
        };
        const auto last = job.recover();
        BOOST_TEST(job.provider.url().starts_with("https://"));
        BOOST_TEST(job.sizes() == "100 5 1 10 2");
        BOOST_TEST(text::concat(phases[1], phases[3], phases[4]) == "initialretryreprompt");
        BOOST_TEST((last.passed == 99 && last.given_up == 1 && last.open == 0 && last.round == 5));

        std::array<int, 4> needed{};
        for (const auto& result : job.ledger.results()) {
            ++needed.at((result.recovery.contains("retry") ? 1U : 0U) +
                        (result.recovery.contains("reprompt") ? 2U : 0U));
        }
        BOOST_TEST(needed == (std::array{86, 4, 9, 1}), boost::test_tools::per_element());
        BOOST_TEST(to_json_text(job.result(4).recovery) ==
                   R"({"retry":{"attempts":2,"failures":1,"succeeded":true,"reason":"missing",)"
                   R"("timestamp":"2026-01-01T00:00:00Z"},)"
                   R"("reprompt":{"attempts":2,"passed":true,"validation":"has_code"}})");
        BOOST_TEST(to_json_text(job.result(13).recovery) ==
                   R"({"reprompt":{"attempts":3,"passed":false,"validation":"has_code"}})");
        BOOST_TEST(job.result(13).last_invalid_output.value_or("") == invalid_book);
        BOOST_TEST(!job.result(13).value);
        BOOST_TEST(job.result(13).usage.output_tokens == 12);
        BOOST_TEST(job.prompts[0].at(2) == "Classify #0");
        BOOST_TEST(holds(job.prompts[13].at(1), "Classify #13\n\n---\nYour response failed"));
        BOOST_TEST(holds(job.prompts[13].at(1), invalid_book));
        BOOST_TEST(job.prompts[13].at(2) == job.prompts[13].at(1));
    }
}

BOOST_AUTO_TEST_CASE(each_kind_of_result_gets_its_own_treatment) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 8);
        job.ledger.add("empty", model_request(" "));
        job.answer = [](int book, int run) {
            const script first{simulated_reply::error(400),
                               simulated_reply::error(500),
                               fated(record_fate::expired),
                               fated(record_fate::corrupted),
                               fated(record_fate::duplicated, invalid_book),
                               {std::string(50, 'o'), simulated_reply::ending::truncated},
                               {"No.", simulated_reply::ending::refused},
                               simulated_reply::error(429)};
            return run == 1 ? first.at(static_cast<std::size_t>(book)) : valid_book;
        };
        job.recover();
        BOOST_TEST(job.histories() ==
                   "bad_request, server_error passed, missing passed, missing passed, "
                   "validation passed, truncated passed, refusal, rate_limit passed, bad_request");
        BOOST_TEST(job.result(0).stop == stop_reason::permanent);
        BOOST_TEST(job.sizes() == "8 4 2");
    }
}

BOOST_AUTO_TEST_CASE(a_record_dropped_from_a_reprompt_is_sent_again_with_its_feedback) {
    book_job job("openai/m", 1);
    job.options.policy = job.options.policy.backoff(backoff::fixed(7s));
    job.answer = [](int, int run) {
        return run == 1 ? invalid_book
                        : fated(run == 2 ? record_fate::dropped : record_fate::delivered);
    };
    job.options.record_trace = [&](const batch_record&) { return job.trace; };
    job.options.trace = {};
    job.recover();
    BOOST_TEST(job.histories() == "validation missing passed");
    BOOST_TEST(holds(job.prompts[0].at(2), "failed validation"));
    BOOST_TEST(seconds_of(job.time->waits()) == "7");
    BOOST_TEST(job.event_types() ==
               "step_start refine_start model_call model_response retry_attempt retry_start "
               "model_call retry_attempt retry_start model_call model_response step_end");
}

BOOST_AUTO_TEST_CASE(raise_waits_for_all_that_is_paid_for_in_either_phase) {
    for (const bool dropped : {true, false}) {
        book_job job("anthropic/m", 4);
        const auto once = job.policy.max_attempts(1).raise_as("Lost");
        job.options.policy = dropped ? once.reprompt(job.reasks) : job.keeping.reprompt(once);
        job.options.limits.records = 2;
        job.plans = {{}, {}};
        job.plans[1].polls_in_progress = 2;
        job.answer = [&](int book, int run) -> simulated_reply {
            if (book == 0 || (book == 1 && run == 1)) {
                return (book == 0) == dropped ? fated(record_fate::dropped) : invalid_book;
            }
            return valid_book;
        };
        BOOST_CHECK_EXCEPTION(job.recover(), refine_exhausted_error,
                              [](const auto& error) { return error.error_type() == "Lost"; });
        BOOST_TEST((job.result(0).ended && job.result(0).action == exhaustion::raise));
        BOOST_TEST((!job.result(1).ended && job.result(2).value && job.result(3).value));
        BOOST_TEST(job.sizes() == "2 2");
        BOOST_TEST(job.recover().passed == 1U);
    }
}

BOOST_AUTO_TEST_CASE(a_job_is_split_by_bytes_and_large_bodies_pass_through_the_spool) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 0);
        for (const std::size_t size : {400'000U, 400'000U, 2'000'000U, 400'000U}) {
            const auto number = std::to_string(job.ledger.results().size());
            job.ledger.add(number, model_request("#" + number + std::string(size, '.')));
        }
        const std::string code(300'000, 'F');
        job.answer = [&](int, int) { return R"({"code":")" + code + "\"}"; };
        job.options.limits.bytes = 1'000'000;
        job.recover();
        BOOST_TEST(job.sizes() == "2 1");
        BOOST_TEST(job.histories() == "passed, passed, bad_request, passed");
        BOOST_TEST(job.prompts[1].at(0).size() == 400'002U);
        BOOST_TEST((job.result(1).value->at("code").as_string() == code));
    }
}

BOOST_AUTO_TEST_CASE(a_stricter_policy_on_a_later_run_ends_a_record_without_sending_it) {
    book_job job("openai/m", 1);
    job.options.policy = job.keeping.backoff(backoff::fixed(1s));
    job.answer = [](int, int) { return fated(record_fate::dropped); };
    job.leave_at_first_wait();
    job.options.policy = job.keeping.max_attempts(1);
    BOOST_TEST(job.recover().given_up == 1U);
    BOOST_TEST(job.sizes() == "1");
    BOOST_TEST(holds(to_json_text(job.result(0).recovery),
                     R"("attempts":1,"failures":1,"succeeded":false)"));
}

BOOST_AUTO_TEST_CASE(ask_batch_keeps_its_answers_under_raise) {
    book_job job("openai/m", 0);
    job.answer = [](int book, int) { return book == 0 ? valid_book : invalid_book; };
    const model_client client(job.context.get_executor(), job.provider.network());
    const auto results = job.run(ask_batch(
        client.model("openai/m"), {{"a", model_request("#0")}, {"b", model_request("#1")}},
        validator().required_fields({"code"}), batch_options(job.policy)));
    BOOST_TEST((results.at(0).id == "a" && results.at(0).value));
    BOOST_TEST((results.at(1).action == exhaustion::raise && results.at(1).attempts.size() == 3));
}

BOOST_AUTO_TEST_CASE(what_cannot_run_in_batches_is_refused_by_name) {
    book_job job("openai/m", 1);
    const model_client client(job.context.get_executor(), job.provider.network());
    BOOST_TEST(!supports_batch("ollama/m"));
    BOOST_TEST(holds(thrown_by([&] { return make_batch_api(client.model("ollama/m")); }),
                     "ollama/m cannot run in batches"));
    job.options.spool_directory = source_path("no-such-folder");
    BOOST_TEST(holds(thrown_by([&] { return job.recover(); }), "no-such-folder"));
    job.options.poll_interval = 0s;
    BOOST_TEST(holds(thrown_by([&] { return job.recover(); }), "poll_interval"));
    BOOST_TEST(job.provider.requests().empty());
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
