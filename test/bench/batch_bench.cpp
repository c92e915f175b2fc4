// SPDX-License-Identifier: BSL-1.0

// Runs a command against a simulated batch provider that drops 5% of the records and spoils 10%,
// and measures that command alone.

#include "measure.hpp"

#include <reprise/process/run_process.hpp>
#include <reprise/testing/loopback_provider.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <sys/resource.h>

#include <random>

namespace reprise::bench {
namespace {

figures measure_batches(const arguments& given) {
    const std::string padding(2000, 'x');
    std::mt19937 random(1);
    testing::provider_options behaviour;
    behaviour.keep_requests = false;
    const testing::loopback_provider provider(
        [&](const testing::received_request&) {
            const auto draw = random() % 100;
            const char* field = draw >= 5 && draw < 15 ? "genre" : "code";
            return testing::simulated_reply(to_json_text(json::object{{field, padding}}))
                .with_fate(draw < 5 ? testing::record_fate::dropped
                                    : testing::record_fate::delivered);
        },
        behaviour);

    auto options = process_options::shell(given[0]);
    options.variables = provider.variables();
    const meter used;
    asio::io_context context;
    auto running = asio::co_spawn(context, run_process(options), asio::use_future);
    context.run();
    const process_result ran = running.get().value();
    expect(ran.success(), ran.last_output.c_str());

    rusage children{};
    ::getrusage(RUSAGE_CHILDREN, &children);
    return {{"wall_s", used.read().at("wall_s")},
            {"peak_bytes", 1024.0 * static_cast<double>(children.ru_maxrss)},
            {"batches", static_cast<double>(provider.batches().size())}};
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(argc, argv, {"COMMAND"}, reprise::bench::measure_batches);
}
