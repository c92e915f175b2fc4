// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/batch_api.hpp>

#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(batch_suite)

BOOST_AUTO_TEST_CASE(a_cut_download_is_repeated_and_nothing_is_sent_again) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 10);
        job.plans.emplace_back().cut_downloads = 2;
        job.plans[0].short_downloads = 1;
        BOOST_TEST(job.recover().passed == 10U);
        BOOST_TEST(job.sizes() == "10");
        BOOST_TEST(job.provider.batches().at(0).downloads == 4);
        BOOST_TEST(job.sink.events("batch_call_failed").size() == 2U);
    }
}

BOOST_AUTO_TEST_CASE(an_id_is_missing_after_two_whole_downloads) {
    book_job job("anthropic/m", 3);
    job.answer = [](int book, int run) {
        return fated(book == 1 && run == 1 ? record_fate::dropped : record_fate::delivered);
    };
    job.recover();
    BOOST_TEST(job.histories() == "passed, missing passed, passed");
    BOOST_TEST(job.provider.batches().at(0).downloads == 2);
    BOOST_TEST(job.provider.batches().at(1).downloads == 1);
}

BOOST_AUTO_TEST_CASE(a_batch_with_no_output_file_or_that_fails_whole_is_accounted_for) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 2);
        job.plans.emplace_back().fails = true;
        job.answer = [](int, int) { return simulated_reply::error(500); };
        BOOST_TEST(job.recover().given_up == 2U);
        BOOST_TEST(job.history(1) == "server_error server_error server_error server_error");
    }
}

BOOST_AUTO_TEST_CASE(a_refused_line_does_not_cost_its_neighbours_an_attempt) {
    book_job job("openai/m", 3);
    job.plans.emplace_back().held = true;
    job.intercept = [](const received_request& call) -> std::optional<simulated_reply> {
        if (call.target != "/v1/batches/batch_1") {
            return std::nullopt;
        }
        return simulated_reply::raw(200, R"({"id":"batch_1","status":"failed","errors":)"
                                         R"({"data":[{"code":"invalid_request","line":2}]}})");
    };
    job.recover();
    BOOST_TEST(job.histories() == "passed, bad_request, passed");
}

BOOST_AUTO_TEST_CASE(a_full_queue_is_waited_for_and_then_sent_less) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 8);
        job.later_plan = [](const received_batch& batch) {
            batch_plan plan;
            plan.queue_full = batch.records > 4;
            return plan;
        };
        job.options.policy = job.policy.max_attempts(1);
        BOOST_TEST(job.recover().passed == 8U);
        BOOST_TEST(job.sizes().ends_with("4 4"));
        BOOST_TEST(seconds_of(job.time->waits()) == "30 60");
    }
}

BOOST_AUTO_TEST_CASE(a_queue_that_stays_full_stops_the_job_with_its_records_open) {
    book_job job("anthropic/m", 2);
    job.plans.resize(3);
    for (auto& plan : job.plans) {
        plan.refusal = simulated_reply::error(429, "full").with_header("retry-after", "100");
    }
    job.options.max_queue_wait = 250s;
    BOOST_TEST(holds(thrown_by([&] { return job.recover(); }), "cannot create a batch"));
    BOOST_TEST(seconds_of(job.time->waits()) == "100 100");
    job.recover();
    BOOST_TEST(job.histories() == "passed, passed");
}

BOOST_AUTO_TEST_CASE(a_batch_that_is_too_large_is_halved) {
    book_job job("anthropic/m", 4);
    job.plans.emplace_back().refusal = simulated_reply::error(413);
    BOOST_TEST(job.recover().passed == 4U);
    BOOST_TEST(job.sizes() == "2 2");
}

BOOST_AUTO_TEST_CASE(the_key_reaches_no_error_history_state_or_trace) {
    const std::string key = testing::provider_options().api_key;
    for (const auto* name : batch_protocols) {
        book_job job(name, 2);
        job.plans.resize(2);
        job.plans[0].refusal = simulated_reply::error(401, "bad key " + key);
        job.plans[1].polls_in_progress = 1;
        job.answer = [&](int book, int) {
            return book == 0 ? simulated_reply::error(400, key) : simulated_reply(key);
        };
        job.options.record_trace = [&](const batch_record&) { return job.trace; };
        std::string all = thrown_by([&] { return job.recover(); });
        BOOST_TEST(holds(all, "bad key [redacted]"));
        job.leave_at_first_wait();
        all += job.run(job.ledger.load_state());
        job.recover();
        all += job.result(0).attempts.at(0).error->message + *job.result(1).last_invalid_output;
        for (const auto& event : job.sink.events()) {
            all += to_json_text(event.data);
        }
        BOOST_TEST(!text::contains(all, key));
    }
}

BOOST_AUTO_TEST_CASE(a_results_url_on_another_origin_is_not_followed) {
    const loopback_provider other(script{"never"});
    book_job job("anthropic/m", 1);
    job.intercept = [&](const received_request& call) -> std::optional<simulated_reply> {
        if (!call.target.ends_with("/msgbatch_1")) {
            return std::nullopt;
        }
        return simulated_reply::raw(
            200, text::concat(R"({"id":"msgbatch_1","processing_status":"ended","results_url":")",
                              other.url(), "/v1/messages/batches/msgbatch_1/results\"}"));
    };
    BOOST_TEST(job.recover().passed == 1U);
    BOOST_TEST(other.requests().empty());
}

BOOST_AUTO_TEST_CASE(results_that_are_gone_stop_the_job_until_the_batch_is_abandoned) {
    book_job job("anthropic/m", 2);
    job.intercept = [](const received_request& call) {
        return call.target.ends_with("_1/results") ? std::optional(simulated_reply::error(404))
                                                   : std::nullopt;
    };
    BOOST_TEST(holds(thrown_by([&] { return job.recover(); }), "results of batch msgbatch_1"));
    BOOST_TEST(job.sizes() == "2");
    job.options.abandon_batch = "msgbatch_1";
    BOOST_TEST(job.recover().passed == 2U);
}

BOOST_AUTO_TEST_CASE(open_batches_can_be_listed_cancelled_and_retrieved) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 3);
        job.plans.emplace_back().held = true;
        job.plans[0].done_at_cancel = 2;
        job.leave_at_first_wait();
        const bool gemini = job.api->name() == "gemini/m";
        BOOST_TEST(job.status().at(0).info->status ==
                   (gemini ? "BATCH_STATE_RUNNING" : "in_progress"));
        BOOST_TEST(job.retrieve().submitted == 3U);
        BOOST_TEST(
            job.cancel().at(0).info->status.starts_with(gemini ? "BATCH_STATE_CANCEL" : "cancel"));
        BOOST_TEST(job.status().at(0).info->succeeded == 2);
        const auto taken = job.retrieve();
        BOOST_TEST((taken.passed == 2 && taken.open == 1 && taken.batches == 0));
        BOOST_TEST(job.status().empty());
        BOOST_TEST(job.sizes() == "3");
        job.recover();
        BOOST_TEST(job.histories() == "passed, passed, missing passed");
    }
}

BOOST_AUTO_TEST_CASE(answers_that_are_counted_but_unreadable_are_never_bought_again) {
    for (const auto* name : batch_protocols) {
        for (const auto& instead :
             {simulated_reply::raw(200, "<html>Sign in</html>", "text/html"),
              simulated_reply::raw(200, ""),
              simulated_reply::raw(200, "\x1F\x8B").with_header("content-encoding", "gzip")}) {
            book_job job(name, 3);
            job.answer = [](int book, int) {
                return book == 0 ? simulated_reply::error(400) : valid_book;
            };
            bool spoilt = true;
            job.intercept = [&](const received_request& call) {
                return spoilt && text::contains_any(call.target,
                                                    {"/results", "file-output", ":download"})
                           ? std::optional(instead)
                           : std::nullopt;
            };
            BOOST_TEST(
                holds(thrown_by([&] { return job.recover(); }), "cannot download the results"));
            BOOST_TEST(job.status().size() == 1U);
            spoilt = false;
            job.recover();
            BOOST_TEST(job.histories() == "bad_request, passed, passed");
            BOOST_TEST(job.sizes() == "3");
        }
    }
}

BOOST_AUTO_TEST_CASE(an_output_file_that_is_late_is_waited_for) {
    book_job job("openai/m", 3);
    int polls = 0;
    job.intercept = [&](const received_request& call) -> std::optional<simulated_reply> {
        if (call.target != "/v1/batches/batch_1" || ++polls > 2) {
            return std::nullopt;
        }
        return simulated_reply::raw(200,
                                    R"({"id":"batch_1","status":"completed","output_file_id":null,)"
                                    R"("request_counts":{"total":3,"completed":3}})");
    };
    BOOST_TEST((job.recover().passed == 3U && job.sizes() == "3"));
    BOOST_TEST(seconds_of(job.time->waits()) == "1 2");
}

BOOST_AUTO_TEST_CASE(a_refusal_that_a_smaller_or_later_batch_would_pass_stops_nothing) {
    book_job large("anthropic/m", 4);
    large.plans.emplace_back().refusal = simulated_reply::raw(
        400,
        R"({"error":{"message":"No.","details":{"error_code":"request_json_values_limit_exceeded"}}})");
    BOOST_TEST((large.recover().passed == 4U && large.sizes() == "2 2"));

    book_job queued("openai/m", 4);
    queued.plans.resize(2);
    for (auto& plan : queued.plans) {
        plan.refusal = simulated_reply::raw(400, R"({"error":{"code":"token_limit_exceeded"}})");
    }
    BOOST_TEST((queued.recover().passed == 4U && queued.sizes() == "2 2"));
    BOOST_TEST(seconds_of(queued.time->waits()) == "30 60");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
