// SPDX-License-Identifier: BSL-1.0

#include "support/paid_jobs.hpp"

#include <mutex>
#include <random>

namespace reprise::test {

/// Bills every request that it reads, and then reports that in some way, or fails.
class billing_provider {
public:
    billing_provider(unsigned seed, const scratch_folder& folder)
        : random_(seed), folder_(&folder) {}

    simulated_reply answer() {
        const std::lock_guard lock(mutex_);
        if (--calls_until_kill_ == 0) {
            folder_->write("now", "");
        }
        const int output = 1 + static_cast<int>(random_() % 100);
        const auto manner = random_() % 16;
        if (manner == 0) {
            return simulated_reply::error(503); // The only one that is free.
        }
        bill_ += (10 * 1e-6) + (output * 1e-4);
        simulated_reply reply = billed("words", manner == 1 ? 0 : 10, manner <= 3 ? 0 : output);
        if (manner == 3) {
            reply.text.insert(reply.text.size() - 2,
                              ", \"total_tokens\": " + std::to_string(10 + output));
        } else if (manner == 4) {
            reply.cut_after = 30;
        } else if (manner == 5) {
            reply.delay = 1h;
        }
        return manner == 6 ? simulated_reply::error(502) : reply;
    }

    void ask_for_kill() {
        const std::lock_guard lock(mutex_);
        calls_until_kill_ = 1 + static_cast<int>(random_() % 8);
    }

    double bill() {
        const std::lock_guard lock(mutex_);
        return bill_;
    }

private:
    std::mutex mutex_;
    std::mt19937 random_;
    const scratch_folder* folder_;
    int calls_until_kill_ = 0;
    double bill_ = 0;
};

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(the_bill_stays_within_the_limit_and_the_cost_shown_is_never_false,
                        numbered_jobs_fixture) {
    constexpr double slack = 1e-9;
    for (unsigned seed = 1; seed <= 4; ++seed) {
        billing_provider bills(seed, folder);
        const loopback_provider provider([&](const received_request&) { return bills.answer(); });
        use(provider);
        next_job();
        const bool has_limit = seed % 2 == 1;
        folder.write("w.yaml", "prices: {openai/a: {input: 1, output: 100}}\n" +
                                   asking(120, 4,
                                          "timeout: 300ms, hedge: 100ms, retry: {max_attempts: 4, "
                                          "backoff: none, on_exhausted: skip}",
                                          "max_tokens: 100"));
        const std::string first =
            text::concat("run w.yaml --job-id $J", has_limit ? " --max-cost 0.5" : "");
        for (const std::string& command : {first, std::string("resume $J")}) {
            bills.ask_for_kill();
            sh(text::concat("rm -f now; reprise ", command,
                            " --max-outage off & until_true '[ -e now ]'; "
                            "kill -9 $!; until_true 'reprise status $J | grep -q interrupted'"));
        }
        const ran last = sh("reprise resume $J --max-outage off");
        const json::value status = sh("reprise status $J --json").only();
        const double shown = text::json_view(status)["cost"].number().value();
        const double bound = text::json_view(status)["max_unreported_cost"].number().value();
        BOOST_TEST_CONTEXT("seed " << seed << ": " << last.err) {
            BOOST_TEST(holds(last.err, "Cost: at least $"));
            BOOST_TEST(
                holds(last.err, has_limit ? "the cost limit of $0.50 is reached" : " finished: "));
            BOOST_TEST(shown < bills.bill());
            BOOST_TEST(bills.bill() <= shown + bound + slack);
            BOOST_TEST((!has_limit || shown + bound <= 0.5 + slack));
        }
    }
}

BOOST_FIXTURE_TEST_CASE(a_call_that_reports_nothing_counts_everywhere_though_no_limit_is_set,
                        paid_fixture) {
    hangs_at = 2;
    const ran job =
        start(priced(6, 1, "timeout: 1s, retry: {max_attempts: 2, backoff: none}"), "--limit 2");
    BOOST_TEST(
        holds(job.err,
              "Cost: at least $0.02; 1 call reported no tokens; up to $0.01 more may be billed\n"));
    BOOST_TEST(holds(job.err, "cost: $0.04 to $0.06"));
    BOOST_TEST((status_of("unreported_calls") == 1 && status_of("max_unreported_cost") == 0.01));
    BOOST_TEST(holds(sh("reprise status").out, "at least $0.02"));
    BOOST_TEST(holds(sh("reprise report $J --output -").out,
                     "<b>1</b><span>calls that reported no tokens"));
    sh("reprise resume $J --max-cost 0.05");
    BOOST_TEST((calls == 5 && standing() == "4 2 0"));
}

BOOST_FIXTURE_TEST_CASE(a_bill_that_no_bound_foresaw_stops_the_job_after_the_calls_in_flight,
                        paid_fixture) {
    const loopback_provider greedy(script{billed("a", 10, 5000)});
    use(greedy);
    const ran job = start(priced(20, 2, ""), "--max-cost 0.25");
    BOOST_TEST((job.status == 1 && greedy.requests().size() <= 2U), job.err);
    for (const char* told :
         {"a call cost $0.50, though its worst case was taken to be $0.01",
          "the cost limit of $0.25 is passed", "counted against it, which is over it"}) {
        BOOST_TEST(holds(job.err, told));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
