// SPDX-License-Identifier: BSL-1.0

// Reads each scan in a folder into a struct. Give FOLDER, and then PROVIDER/MODEL or nothing for a
// simulated model.

#include <reprise/llm.hpp>
#include <reprise/testing.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <filesystem>
#include <iostream>
#include <set>

namespace asio = boost::asio;

struct invoice {
    std::string number;
    double total = 0;

    std::string check() const { return total > 0 ? "" : "the total must be above zero"; }
};
BOOST_DESCRIBE_STRUCT(invoice, (), (number, total))

asio::awaitable<invoice> read_page(reprise::model model, std::string path) {
    reprise::model_request request("Give the number and the total of this invoice.");
    request.attachments.push_back(reprise::attachment::from_file(path));
    co_return co_await reprise::ask<invoice>(model, request);
}

/// Returns how many pages could not be read.
asio::awaitable<int> read_pages(reprise::model model, std::set<std::string> paths) {
    const auto read = [&](const std::string& path) { return read_page(model, path); };
    const auto results = co_await reprise::for_each(paths, read, 8);
    int failed = 0;
    auto path = paths.begin();
    for (const auto& result : results) {
        if (result.success()) {
            std::cout << *path << ": " << result.value().number << ", " << result.value().total
                      << '\n';
        } else {
            std::cerr << *path << ": " << result.exhaustion_error()->error().message << '\n';
            ++failed;
        }
        ++path;
    }
    co_return failed;
}

int main(int argc, char** argv) try {
    if (argc < 2) {
        std::cerr << "usage: scanned_pages FOLDER [PROVIDER/MODEL]\n";
        return 2;
    }
    std::set<std::string> paths;
    for (const auto& entry : std::filesystem::directory_iterator(argv[1])) {
        paths.insert(entry.path().string());
    }

    // Its first answer fails the struct's check.
    const reprise::testing::loopback_provider provider(
        {R"({"number": "A-17", "total": 0})", R"({"number": "A-17", "total": 120.5})"});

    asio::io_context context;
    const reprise::model_client client(context.get_executor(),
                                       argc > 2 ? reprise::network_options() : provider.network());
    const auto model = client.model(argc > 2 ? argv[2] : "gemini/MODEL");
    auto failed = asio::co_spawn(context, read_pages(model, paths), asio::use_future);
    context.run();
    return failed.get() == 0 ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
