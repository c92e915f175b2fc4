// SPDX-License-Identifier: BSL-1.0

#include "batch/settlement.hpp"

#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {
namespace {

/// Leaves a submission without an id: its reply is unclear, and then the provider is out of reach.
void leave_unsettled(book_job& job) {
    job.intercept = [&job, before = job.creations](const received_request&) {
        return job.creations > before ? std::optional(simulated_reply::error(503)) : std::nullopt;
    };
    BOOST_CHECK_THROW(job.recover(), unsettled_batch_error);
    job.intercept = nullptr;
}

/// Another job's batch on the same account.
void add_foreign_batch(book_job& job, int records) {
    memory_ledger other;
    for (int record = 0; record < records; ++record) {
        other.add("other", model_request("#99"));
    }
    batch_options options(job.keeping);
    options.on_progress = [](const batch_progress& now) {
        if (now.batches > 0) {
            throw std::runtime_error("submitted");
        }
    };
    BOOST_REQUIRE(thrown_by([&] { return job.run(recover_batch(job.api, other, options)); }) ==
                  "submitted");
}

} // namespace

BOOST_AUTO_TEST_SUITE(batch_suite)

BOOST_AUTO_TEST_CASE(a_batch_whose_reply_was_lost_is_found_and_not_sent_again) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 3);
        add_foreign_batch(job, 3);
        job.plans.resize(2);
        job.plans[1].lose_reply = true;
        job.plans[1].polls_in_progress = 1;
        BOOST_TEST(job.recover().passed == 3U);
        BOOST_TEST(job.sizes() == "3 3");
        BOOST_TEST(job.event_types() == "batch_call_failed batch_adopted batch_ended");
    }
}

BOOST_AUTO_TEST_CASE(after_a_server_error_a_batch_is_sent_again_only_if_it_is_not_listed) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 3);
        job.plans.resize(3);
        for (auto& plan : job.plans) {
            plan.refusal = simulated_reply::error(500);
        }
        job.options.call_policy = job.policy.max_attempts(2);
        BOOST_TEST(holds(thrown_by([&] { return job.recover(); }), "cannot create a batch"));
        BOOST_TEST(job.creations == 2U);
        BOOST_TEST(job.recover().passed == 3U);
        BOOST_TEST(job.sizes() == "3");
    }
}

BOOST_AUTO_TEST_CASE(the_search_pages_through_the_list) {
    for (const auto* name : batch_protocols) {
        book_job job(name, 2);
        job.plans.emplace_back().lose_reply = true;
        leave_unsettled(job);
        for (int later = 0; later < 101; ++later) {
            add_foreign_batch(job, 1);
        }
        BOOST_TEST(job.recover().passed == 2U);
        BOOST_TEST(job.provider.batches().size() == 102U);
    }
}

BOOST_AUTO_TEST_CASE(a_lookalike_is_told_apart_by_its_results) {
    for (const bool created : {true, false}) {
        book_job job("anthropic/m", 2);
        job.plans.emplace_back().lose_reply = true;
        job.plans[0].refusal = created ? std::nullopt : std::optional(simulated_reply::error(500));
        leave_unsettled(job);
        add_foreign_batch(job, 2);
        job.recover();
        BOOST_TEST(job.histories() == "passed, passed");
        BOOST_TEST(job.sizes() == "2 2");
        BOOST_TEST(job.sink.events("batch_ruled_out").size() == 1U);
    }
}

BOOST_AUTO_TEST_CASE(running_lookalikes_are_left_for_the_user_to_settle) {
    for (const bool adopting : {true, false}) {
        book_job job("anthropic/m", 2);
        job.plans.resize(3);
        job.plans[0].lose_reply = job.plans[0].held = job.plans[1].held = true;
        leave_unsettled(job);
        add_foreign_batch(job, 2);
        add_foreign_batch(job, 1);
        BOOST_CHECK_EXCEPTION(job.recover(), unsettled_batch_error, [](const auto& error) {
            return text::join(error.candidates(), " ") == "msgbatch_2 msgbatch_1";
        });
        BOOST_TEST(job.cancel().at(0).candidates.size() == 2U);
        BOOST_TEST(job.provider.batches().at(1).status == "in_progress");

        job.options.adopt_batch = "msgbatch_3";
        BOOST_CHECK_THROW(job.recover(), std::invalid_argument);
        job.options.adopt_batch = adopting ? "msgbatch_1" : "";
        job.options.never_created = !adopting;
        job.provider.release_batches();
        BOOST_TEST(job.recover().passed == 2U);
        BOOST_TEST(job.sizes() == (adopting ? "2 2 1" : "2 2 1 2"));
    }
}

BOOST_AUTO_TEST_CASE(a_state_that_cannot_be_trusted_sends_nothing) {
    book_job job("openai/m", 1);
    job.plans.emplace_back().held = true;
    job.leave_at_first_wait();
    job.api = make_batch_api(
        model_client(job.context.get_executor(), job.provider.network()).model("anthropic/m"));
    BOOST_TEST(holds(thrown_by([&] { return job.recover(); }), "were sent to openai/m"));
    BOOST_TEST(
        holds(thrown_by([] { return detail::batch_state::from_text("{", "m"); }), "damaged"));
    BOOST_TEST(job.sizes() == "1");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
