// SPDX-License-Identifier: BSL-1.0

// Runs example/contract through a second runner and real TLS. The model is simulated: no live
// provider is called, and no key is needed.

#include "commands.hpp"
#include "embedded_files.hpp"

#include <reprise/process/run_process.hpp>
#include <reprise/testing/loopback_provider.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>

namespace runner {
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
    std::cerr << "\n--- The simulated model is asked ---\n" + request.prompt +
                     "\n--- and answers ---\n" + answer + "\n\n";
    return answer;
}

class temporary_folder {
public:
    temporary_folder() {
        if (::mkdtemp(path.data()) == nullptr) {
            throw std::system_error(errno, std::generic_category(), "cannot make " + path);
        }
    }

    ~temporary_folder() {
        std::error_code ignored;
        fs::remove_all(path, ignored);
    }

    std::string path = fs::temp_directory_path() / "reprise-demo-XXXXXX";
};

} // namespace

int demo_command(const invocation&) {
    const temporary_folder folder;
    for (const std::string name : {"workflow.yaml", "contracts.jsonl"}) {
        write_new_file(fs::path(folder.path) / name, embedded_file("contract/" + name));
    }
    std::cerr
        << "The model in this demo is simulated, on a loopback HTTPS server; no live provider "
           "is called.\n\n$ cat workflow.yaml\n"
        << embedded_file("contract/workflow.yaml") << "\n$ reprise run workflow.yaml\n";

    const reprise::testing::loopback_provider provider(forgetful_model);
    reprise::process_options options({fs::read_symlink("/proc/self/exe"), "run", "workflow.yaml"});
    options.directory = folder.path;
    options.variables = provider.variables();
    options.variables.insert({{"REPRISE_STORE", ""}, {"HTTPS_PROXY", ""}, {"https_proxy", ""}});
    options.on_output = [](std::string_view text) {
        (text.starts_with("{\"id\"") ? std::cout : std::cerr) << text << std::flush;
    };

    asio::io_context context;
    auto ran = asio::co_spawn(context, reprise::run_process(options), asio::use_future);
    context.run();
    std::cerr << "\nTo start a workflow of your own: reprise init\n";
    return ran.get().value().exit_status;
}

} // namespace runner
