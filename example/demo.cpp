// SPDX-License-Identifier: BSL-1.0

// Runs example/contract through the real runner and real TLS. The model is simulated: no live
// provider is called, and no key is needed.

#include <reprise/process/run_process.hpp>
#include <reprise/testing/loopback_provider.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <unistd.h>

#include <iostream>

namespace {

namespace asio = boost::asio;
namespace fs = std::filesystem;

/// Forgets a field until it is told about it.
reprise::testing::simulated_reply
forgetful_model(const reprise::testing::received_request& request) {
    const bool told = request.prompt.find("['termination_clause']") != std::string::npos;
    const std::string answer =
        std::string(R"({"parties": "Northwind Ltd, Harbor LLC", "effective_date": "2026-03-01")") +
        (told ? R"(, "termination_clause": "Either party, with 30 days' notice"})" : "}");
    std::cout << "\n--- The simulated model is asked ---\n"
              << request.prompt << "\n--- and answers ---\n"
              << answer << "\n\n"
              << std::flush;
    return answer;
}

int run_demo(const fs::path& workflow) {
    std::cout << "The model in this demo is simulated, on a loopback HTTPS server; no live "
                 "provider is called.\n$ reprise run "
              << workflow.string() << '\n';
    const reprise::testing::loopback_provider provider(forgetful_model);
    const fs::path store =
        fs::temp_directory_path() / ("reprise-demo-" + std::to_string(::getpid()));
    reprise::process_options options({fs::read_symlink("/proc/self/exe").parent_path() / "reprise",
                                      "run", workflow, "--store", store});
    options.variables = provider.variables();
    options.on_output = [](std::string_view text) { std::cout << text << std::flush; };
    asio::io_context context;
    auto ran = asio::co_spawn(context, reprise::run_process(options), asio::use_future);
    context.run();
    fs::remove_all(store);
    return ran.get().value().exit_status;
}

} // namespace

int main(int count, char** arguments) {
    try {
        return run_demo(count > 1 ? arguments[1] : "example/contract/workflow.yaml");
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
