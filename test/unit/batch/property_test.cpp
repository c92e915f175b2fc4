// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/memory_ledger.hpp>

#include "unit/batch/batch_fixture.hpp"

#include <random>

namespace reprise::test {
namespace {

/// Counts how often each record is ended.
class counting_ledger final : public memory_ledger {
public:
    std::map<std::int64_t, int> endings;

    asio::awaitable<void> commit(std::vector<batch_update> updates,
                                 std::optional<std::string> state) override {
        for (const auto& update : updates) {
            BOOST_TEST(endings[update.number] == 0);
            endings[update.number] += update.ended ? 1 : 0;
        }
        return memory_ledger::commit(std::move(updates), std::move(state));
    }
};

batch_plan random_plan(std::mt19937& random) {
    batch_plan plan;
    plan.fails = random() % 8 == 0;
    plan.queue_full = random() % 8 == 0;
    plan.lose_reply = random() % 6 == 0;
    plan.reversed = random() % 2 == 0;
    plan.polls_in_progress = static_cast<int>(random() % 3);
    plan.unknown_ids = static_cast<int>(random() % 3);
    plan.cut_downloads = static_cast<int>(random() % 2);
    plan.short_downloads = static_cast<int>(random() % 2);
    if (random() % 10 == 0) {
        plan.refusal = simulated_reply::error(500);
    }
    return plan;
}

} // namespace

BOOST_AUTO_TEST_SUITE(batch_suite)

BOOST_AUTO_TEST_CASE(under_random_faults_each_id_ends_once_and_only_valid_answers_pass) {
    constexpr std::size_t books = 30;
    std::size_t passed = 0;
    std::size_t given_up = 0;
    for (unsigned seed = 1; seed <= 60; ++seed) {
        std::mt19937 random(seed);
        book_job job(batch_protocols.at(seed % batch_protocols.size()), 0);
        counting_ledger ledger;
        for (std::size_t book = 0; book < books; ++book) {
            ledger.add("same id", model_request("#" + std::to_string(book)));
        }
        std::map<std::size_t, std::string> delivered; // Valid answers that reached a results file.
        job.options.limits.records = 5 + (random() % books);
        job.later_plan = [&](const received_batch&) { return random_plan(random); };
        job.answer = [&](int book, int run) {
            const auto draw = random() % 12;
            const auto fate = draw < 5 ? static_cast<record_fate>(draw) : record_fate::delivered;
            if (random() % 10 == 0) {
                return simulated_reply::error(random() % 3 == 0 ? 400 : 500).with_fate(fate);
            }
            if (random() % 3 == 0) {
                return fated(fate, invalid_book);
            }
            const std::string answer = "{\"code\":" + std::to_string((book * 100) + run) + "}";
            if (fate == record_fate::delivered || fate == record_fate::duplicated) {
                delivered.try_emplace(static_cast<std::size_t>(book), answer);
            }
            return simulated_reply(answer).with_fate(fate);
        };
        BOOST_TEST_CONTEXT("seed " << seed) {
            const auto last = job.run(recover_batch(job.api, ledger, job.options));
            BOOST_TEST(last.passed + last.given_up == books);
            // A found batch that holds nothing but unknown ids passes for someone else's.
            const std::size_t uncounted = job.sink.events("batch_ruled_out").size();
            for (std::size_t book = 0; book < books; ++book) {
                const auto& result = ledger.results()[book];
                BOOST_TEST(ledger.endings[static_cast<std::int64_t>(book)] == 1);
                BOOST_TEST((result.value ? to_json_text(*result.value) : "") == delivered[book]);
                BOOST_TEST(result.value.has_value() == (result.stop == stop_reason::none));
                BOOST_TEST(job.prompts[static_cast<int>(book)].size() <=
                           result.attempts.size() + uncounted);
                BOOST_TEST(std::ssize(result.attempts) <= job.options.policy.max_runs());
            }
            passed += last.passed;
            given_up += last.given_up;
        }
    }
    BOOST_TEST((passed > 1000 && given_up > 100));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
