// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch.hpp>

#include "support/providers.hpp"

namespace reprise::test {

using testing::batch_plan;
using testing::received_batch;
using testing::record_fate;

inline constexpr std::array batch_protocols{"openai/m", "anthropic/m", "gemini/m"};
inline constexpr const char* valid_book = R"({"code":"FIC"})";
inline constexpr const char* invalid_book = R"({"genre":"?"})";

inline simulated_reply fated(record_fate fate, const char* answer = valid_book) {
    return simulated_reply(answer).with_fate(fate);
}

/// Five books are dropped, one of them twice. Ten are invalid: two of them twice, and one for ever.
inline simulated_reply story_reply(int book, int run) {
    if ((book <= 4 && run == 1) || (book == 0 && run == 2)) {
        return fated(record_fate::dropped);
    }
    const int answer = book == 4 ? run - 1 : run;
    const bool spoilt =
        (book >= 4 && book <= 13 && answer == 1) || (book == 12 && answer == 2) || book == 13;
    return spoilt ? invalid_book : valid_book;
}

/// A job of numbered books, and a provider for it. Set the provider's part before each run.
struct book_job : loop_fixture {
    book_job(std::string_view model_name, int books) : provider(responder(), behaviour()) {
        api = make_batch_api(
            model_client(context.get_executor(), provider.network(), time).model(model_name));
        for (int book = 0; book < books; ++book) {
            const std::string number = std::to_string(book);
            ledger.add("böök / " + number, model_request("Classify #" + number));
        }
        options.judge = judge_by(validator().required_fields({"code"}));
        options.trace = trace;
    }

    std::function<simulated_reply(int book, int run)> answer = [](int, int) { return valid_book; };
    std::vector<batch_plan> plans; ///< For the first requests to create a batch.
    std::function<batch_plan(const received_batch&)> later_plan;
    std::function<std::optional<simulated_reply>(const received_request&)> intercept;
    std::map<int, std::vector<std::string>> prompts; ///< Of each book's runs.

    std::size_t creations = 0;
    loopback_provider provider;
    std::shared_ptr<batch_api> api;
    memory_ledger ledger{"has_code", time};
    retry_policy keeping = policy.on_exhaustion(exhaustion::return_last);
    retry_policy reasks = keeping.max_retries(2).feedback(feedback::failed_validation);
    batch_options options{keeping.max_retries(3).reprompt(reasks)};

    batch_progress recover() { return run(recover_batch(api, ledger, options)); }
    batch_progress retrieve() { return run(retrieve_batches(api, ledger, options)); }
    std::vector<open_batch> status() { return run(list_open_batches(api, ledger, options)); }
    std::vector<open_batch> cancel() { return run(cancel_batches(api, ledger, options)); }
    const batch_result& result(std::size_t book) const { return ledger.results().at(book); }

    /// Runs until the job first waits, and then cancels it, as Ctrl-C would.
    void leave_at_first_wait() {
        const running task(context, recover_batch(api, ledger, options));
        context.restart();
        while (!time->next_deadline() && !task.done()) {
            context.run_one();
        }
        task.cancel();
        context.run();
        BOOST_REQUIRE(task.aborted());
    }

    /// The sizes of the provider's batches.
    std::string sizes() const {
        std::vector<std::string> all;
        for (const auto& batch : provider.batches()) {
            all.push_back(std::to_string(batch.records));
        }
        return text::join(all, " ");
    }

    std::string history(std::size_t book) const {
        std::vector<std::string_view> kinds;
        for (const auto& attempt : result(book).attempts) {
            kinds.push_back(attempt.error ? to_string(attempt.error->kind) : "passed");
        }
        return text::join(kinds, " ");
    }

    std::string histories() const {
        std::vector<std::string> all;
        all.reserve(ledger.results().size());
        for (std::size_t book = 0; book < ledger.results().size(); ++book) {
            all.push_back(history(book));
        }
        return text::join(all, ", ");
    }

private:
    testing::reply_function responder() {
        return [this](const received_request& record) {
            const int book = std::stoi(record.prompt.substr(record.prompt.find('#') + 1));
            prompts[book].push_back(record.prompt);
            return answer(book, static_cast<int>(prompts[book].size()));
        };
    }

    testing::provider_options behaviour() {
        testing::provider_options its;
        its.plan_batch = [this](const received_batch& batch) {
            if (creations++ < plans.size()) {
                return plans[creations - 1];
            }
            return later_plan ? later_plan(batch) : batch_plan();
        };
        its.intercept_batch_call = [this](const received_request& call) {
            return intercept ? intercept(call) : std::nullopt;
        };
        return its;
    }
};

} // namespace reprise::test
