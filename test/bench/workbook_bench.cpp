// SPDX-License-Identifier: BSL-1.0

// Takes a workbook through a job with a no-op step, and writes the results as another.

#include "measure.hpp"

#include <reprise/steps.hpp>
#include <reprise/workflow.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

namespace reprise::bench {
namespace {

figures through_a_job(const arguments& given) {
    const meter used;
    const job_store store(given[0] + ".store");
    job_definition job;
    job.max_parallel = 256;
    job.items = input_file(given[0]);
    job.steps.emplace_back("Step",
                           [](step_context& context) -> asio::awaitable<outcome<json::value>> {
                               json::object output;
                               output["length"] = context.item().at("text").as_string().size();
                               co_return json::value(std::move(output));
                           });
    asio::io_context context;
    auto status = asio::co_spawn(context, run_job(job, store, job_options("j")), asio::use_future);
    context.run();
    expect(status.get().items.completed == std::stoi(given[1]), "not every row completed");
    expect(result_table(given[0] + ".out.xlsx").write(store, "j").empty(), "a cell was cut");
    figures taken = used.read();
    taken["peak_bytes"] = peak_bytes();
    return taken;
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(argc, argv, {"WORKBOOK", "ROWS"},
                                       reprise::bench::through_a_job);
}
