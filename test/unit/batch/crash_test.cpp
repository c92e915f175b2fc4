// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/batch_ledger.hpp>

#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {

struct simulated_crash {};
namespace {

/// Stops the driver at the Nth point that it passes. Every later point throws too,
/// so the ledger and the provider are left as a killed process would leave them.
struct crash_fuse {
    int left = 0;

    void pass() {
        if (--left <= 0) {
            throw simulated_crash();
        }
    }

    /// A point before the work, and one after it.
    template <class T>
    asio::awaitable<T> around(asio::awaitable<T> work) {
        pass();
        T result = co_await std::move(work);
        pass();
        co_return result;
    }
};

class crashing_ledger final : public batch_ledger {
public:
    crashing_ledger(batch_ledger& real, crash_fuse& fuse) : real_(&real), fuse_(&fuse) {}

    /// Short pages, so that paging is tried too.
    asio::awaitable<std::vector<batch_record>> open_records(std::int64_t after,
                                                            std::size_t) override {
        return real_->open_records(after, 4);
    }
    asio::awaitable<std::vector<batch_record>>
    find_records(std::vector<std::int64_t> numbers) override {
        return real_->find_records(std::move(numbers));
    }
    asio::awaitable<std::string> load_state() override { return real_->load_state(); }

    asio::awaitable<void> commit(std::vector<batch_update> updates,
                                 std::optional<std::string> state) override {
        fuse_->pass();
        co_await real_->commit(std::move(updates), std::move(state));
        fuse_->pass();
    }

private:
    batch_ledger* real_;
    crash_fuse* fuse_;
};

class crashing_api final : public batch_api {
public:
    crashing_api(batch_api& real, crash_fuse& fuse) : real_(&real), fuse_(&fuse) {}

    const std::string& name() const noexcept override { return real_->name(); }
    batch_limits limits() const noexcept override { return real_->limits(); }
    batch_line decode(std::string_view line) const override { return real_->decode(line); }

    outcome<std::string> encode(std::string_view id, const model_request& request,
                                std::string_view feedback) const override {
        return real_->encode(id, request, feedback);
    }
    asio::awaitable<outcome<std::string>> prepare(batch_spool& lines) override {
        return fuse_->around(real_->prepare(lines));
    }
    asio::awaitable<outcome<batch_info>> create(const batch_intent& intent,
                                                batch_spool& lines) override {
        return fuse_->around(real_->create(intent, lines));
    }
    asio::awaitable<outcome<std::vector<batch_info>>> find(const batch_intent& intent) override {
        return fuse_->around(real_->find(intent));
    }
    asio::awaitable<outcome<batch_info>> poll(const std::string& id) override {
        return fuse_->around(real_->poll(id));
    }
    asio::awaitable<outcome<batch_info>> cancel(const std::string& id) override {
        return fuse_->around(real_->cancel(id));
    }
    asio::awaitable<outcome<void>> download(const std::string& file, batch_spool& lines) override {
        return fuse_->around(real_->download(file, lines));
    }
    asio::awaitable<outcome<void>> discard(const batch_intent& intent) override {
        return fuse_->around(real_->discard(intent));
    }

private:
    batch_api* real_;
    crash_fuse* fuse_;
};

/// The story in small, with its first round in two batches and one reply lost.
void plan_crash_story(book_job& job) {
    job.answer = story_reply;
    job.options.limits.records = 10;
    job.plans.resize(3);
    job.plans[0].polls_in_progress = 1;
    job.plans[2].lose_reply = true;
}

/// Returns whether the job got as far as that point.
bool crash_at(book_job& job, int point) {
    crash_fuse fuse{point};
    crashing_ledger ledger(job.ledger, fuse);
    const auto api = std::make_shared<crashing_api>(*job.api, fuse);
    const running task(job.context, recover_batch(api, ledger, job.options));
    job.time->run(job.context);
    try {
        task.get();
    } catch (...) {
        BOOST_REQUIRE(fuse.left <= 0);
        return true;
    }
    BOOST_REQUIRE(fuse.left > 0);
    return false;
}

} // namespace

BOOST_AUTO_TEST_SUITE(batch_suite)

BOOST_AUTO_TEST_CASE(a_crash_at_any_write_or_call_changes_no_result_and_pays_nothing_twice) {
    for (const auto* name : batch_protocols) {
        book_job calm(name, 16);
        plan_crash_story(calm);
        calm.recover();
        BOOST_REQUIRE_EQUAL(calm.sizes(), "10 6 5 1 10 2");
        int point = 0;
        for (bool crashed = true; crashed;) {
            book_job job(name, 16);
            plan_crash_story(job);
            crashed = crash_at(job, ++point);
            job.recover();
            BOOST_TEST_CONTEXT(name << " at point " << point) {
                BOOST_TEST(job.sizes() == calm.sizes());
                BOOST_TEST(job.histories() == calm.histories());
                BOOST_TEST((job.prompts == calm.prompts));
            }
        }
        BOOST_TEST(point > 100);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
