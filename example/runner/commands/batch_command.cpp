// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "job_console.hpp"
#include "job_loading.hpp"
#include "output/result_output.hpp"

#include <reprise/workflow/job_batches.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>

namespace runner {
namespace {

std::string batch_as_json(const reprise::job_batch& found) {
    const auto& batch = found.batch;
    boost::json::object line{{"step", found.step},
                             {"phase", to_string(batch.phase)},
                             {"round", batch.round},
                             {"records", batch.records}};
    if (const auto& info = batch.info) {
        line.insert({{"id", info->id},
                     {"status", info->status},
                     {"ended", info->ended},
                     {"succeeded", info->succeeded},
                     {"failed", info->failed}});
    } else {
        line["status"] = "unsettled";
        line["candidates"] = boost::json::array(batch.candidates.begin(), batch.candidates.end());
    }
    return reprise::to_json_text(line);
}

std::string batch_in_words(const reprise::job_batch& found) {
    const auto& batch = found.batch;
    std::string line = found.step + ", round " + std::to_string(batch.round) + " (" +
                       std::string(to_string(batch.phase)) + "), " + std::to_string(batch.records) +
                       " records: ";
    if (const auto& info = batch.info) {
        return one_line(line + info->id + " is " + info->status + "; " +
                        std::to_string(info->succeeded) + " succeeded, " +
                        std::to_string(info->failed) + " failed");
    }
    line += "it is not known whether this was created";
    for (const auto& id : batch.candidates) {
        line += "; it may be " + id;
    }
    return one_line(line);
}

} // namespace

int batch_command(const invocation& asked) {
    const reprise::job_store store(asked.store);
    boost::asio::io_context context;
    reprise::workflow_surroundings surroundings(context.get_executor());
    surroundings.may_move = true;
    surroundings.runs_steps = false;
    const auto visit =
        asked.command == "batch cancel" ? reprise::cancel_job_batches : reprise::list_job_batches;
    auto visiting = boost::asio::co_spawn(context,
                                          visit(workflow_for(asked, store).define(surroundings),
                                                store, reprise::job_options(asked.job)),
                                          boost::asio::use_future);
    context.run();
    const auto batches = visiting.get();
    const result_output out;
    for (const auto& batch : batches) {
        out.write_line(asked.json ? batch_as_json(batch) : batch_in_words(batch));
    }
    if (batches.empty()) {
        std::cerr << "The job has no open batch.\n";
    } else {
        std::cerr << "To store what has ended: " << command_for("batch retrieve", asked, asked.job)
                  << "\nTo continue, and send the missing requests again: "
                  << command_for("resume", asked, asked.job) << '\n';
    }
    return all_well;
}

} // namespace runner
