// SPDX-License-Identifier: BSL-1.0

// Sends 100 records through each provider's batch interface, and recovers those that are dropped or
// come back invalid. The provider is simulated, on a loopback port: nothing leaves this machine.

#include <reprise/batch.hpp>
#include <reprise/llm.hpp>
#include <reprise/testing/loopback_provider.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>
#include <utility>

namespace {

namespace asio = boost::asio;
namespace testing = reprise::testing;

/// Drops books 0 to 4, one of them twice, and spoils books 4 to 13, two of them again.
testing::reply_function unreliable_model() {
    return [runs = std::map<int, int>()](const testing::received_request& request) mutable {
        const int book = std::stoi(request.prompt.substr(request.prompt.find('#') + 1));
        const int run = ++runs[book];
        if ((book <= 4 && run == 1) || (book == 0 && run == 2)) {
            return testing::simulated_reply("").with_fate(testing::record_fate::dropped);
        }
        const bool corrected = request.prompt.find("failed validation") != std::string::npos;
        const bool spoilt =
            (book >= 4 && book <= 13 && !corrected) || (book == 12 && run == 2) || book == 13;
        return testing::simulated_reply(spoilt ? R"({"genre":"?"})" : R"({"code":"FIC000000"})");
    };
}

asio::awaitable<std::vector<reprise::batch_result>> classify_books(reprise::model model) {
    std::vector<reprise::batch_request> books;
    for (int book = 0; book < 100; ++book) {
        const std::string id = "book #" + std::to_string(book);
        books.emplace_back(id, reprise::model_request("Give the subject code of " + id));
    }
    const auto keeping_last =
        reprise::retry_policy().on_exhaustion(reprise::exhaustion::return_last);
    const auto reprompts =
        keeping_last.max_retries(2).feedback(reprise::feedback::failed_validation);
    reprise::batch_options options(keeping_last.max_retries(3).reprompt(reprompts));
    options.on_progress = [shown = 0](const reprise::batch_progress& now) mutable {
        if (now.submitted > 0 && std::exchange(shown, now.round) != now.round) {
            std::cout << "  round " << now.round << " (" << to_string(now.phase) << "): a batch of "
                      << now.submitted << '\n';
        }
    };
    return reprise::ask_batch(std::move(model), std::move(books),
                              reprise::validator().required_fields({"code"}), options, "has_code");
}

/// Returns how many passed.
int summarise(const std::vector<reprise::batch_result>& results) {
    int passed = 0;
    std::map<std::pair<bool, bool>, int> needed;
    for (const auto& result : results) {
        passed += result.value ? 1 : 0;
        ++needed[{result.recovery.contains("retry"), result.recovery.contains("reprompt")}];
    }
    std::cout << "  " << passed << " passed, " << std::ssize(results) - passed << " exhausted\n  "
              << needed[{false, false}] << " clean, " << needed[{true, false}] << " retry only, "
              << needed[{false, true}] << " reprompt only, " << needed[{true, true}] << " both\n  "
              << results.at(4).id << ": " << reprise::to_json_text(results.at(4).recovery) << '\n';
    return passed;
}

} // namespace

int main() try {
    bool as_expected = true;
    for (const char* name : {"openai/simulated", "anthropic/simulated"}) {
        std::cout << name << '\n';
        const testing::loopback_provider provider(unreliable_model());
        asio::io_context context;
        const reprise::model_client client(context.get_executor(), provider.network());
        auto results =
            asio::co_spawn(context, classify_books(client.model(name)), asio::use_future);
        context.run();
        as_expected = summarise(results.get()) == 99 && as_expected;
    }
    return as_expected ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
