// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "job_console.hpp"
#include "job_loading.hpp"
#include "output/result_output.hpp"

#include <reprise/steps/corrections.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include <iostream>
#include <set>

namespace runner {
namespace {

std::string items_in_words(std::int64_t count) {
    return std::to_string(count) + (count == 1 ? " item" : " items");
}

void write_report(const reprise::amend_report& report, const reprise::job_definition& job,
                  const invocation& asked) {
    if (report.items == 0) {
        std::cerr << "No output differs from the job's, so nothing is amended\n";
        return;
    }
    std::cerr << "Amended " << items_in_words(report.items)
              << "; dead letters among them: " << report.dead_letters << '\n';
    for (const reprise::step& one : job.steps) {
        if (const auto stale = report.stale_steps.find(one.name);
            stale != report.stale_steps.end()) {
            std::cerr << "The step " << one_line(one.name) << " is stale for "
                      << items_in_words(stale->second) << ", pending until it has run\n";
        }
    }
    if (report.reduce_is_stale) {
        std::cerr << "Reduce is stale:";
        for (const reprise::step& one : job.reduce) {
            std::cerr << (&one == job.reduce.data() ? " " : ", ") << one_line(one.name);
        }
        std::cerr << '\n';
    }
    std::cerr << (report.reduce_is_stale || !report.stale_steps.empty()
                      ? "To run what is stale: " + command_for("resume", asked, asked.job)
                      : "To see all results: " + command_for("results", asked, asked.job))
              << '\n';
}

/// The one step whose corrections are wanted; empty if there are none.
std::string amended_step(const reprise::job_store& store, const invocation& asked) {
    std::set<std::string> steps;
    store.for_each_result(asked.job, [&](const reprise::item_result& result) {
        steps.insert(result.amended.begin(), result.amended.end());
    });
    if (steps.contains(asked.step) || (asked.step.empty() && steps.size() == 1)) {
        return asked.step.empty() ? *steps.begin() : asked.step;
    }
    std::string names;
    for (const std::string& name : steps) {
        names += (names.empty() ? "" : ", ") + name;
    }
    if (!steps.empty()) {
        throw reprise::usage_error("give --step with one of the amended steps: " + names);
    }
    return {};
}

} // namespace

int amend_command(const invocation& asked) {
    const auto store = store_of(asked);
    boost::asio::io_context context;
    reprise::workflow_surroundings surroundings(context.get_executor());
    surroundings.may_move = true;
    surroundings.runs_steps = surroundings.calls_models = false;
    const auto job = workflow_for(asked, store).define(surroundings);
    std::string notes;
    reprise::input_options options;
    options.sheet = asked.settings.sheet;
    options.encoding = asked.settings.encoding;
    options.on_note = [&](std::string_view note) { notes += one_line(note, 1000) + '\n'; };
    auto corrections =
        reprise::read_corrections(asked.settings.input, job, store, asked.job, options);
    auto amending = boost::asio::co_spawn(
        context,
        reprise::amend_job(job, store, reprise::job_options(asked.job), std::move(corrections)),
        boost::asio::use_future);
    context.run();
    const auto report = amending.get();
    std::cerr << notes;
    write_report(report, job, asked);
    return all_well;
}

int examples_command(const invocation& asked) {
    const auto store = store_of(asked);
    const std::string step = amended_step(store, asked);
    if (step.empty()) {
        std::cerr << "No item that has ended is amended; see `reprise amend`\n";
        return all_well;
    }
    const result_output out;
    store.for_each_result(asked.job, [&](const reprise::item_result& result) {
        if (std::ranges::count(result.amended, step) == 0) {
            return;
        }
        boost::json::object example;
        example["item"] = result.item;
        example["output"] = result.steps.contains(step) ? result.steps.at(step) : result.output;
        const boost::json::object earlier(result.steps.begin(), result.steps.find(step));
        if (!earlier.empty()) {
            example["steps"] = earlier;
        }
        out.write_line(reprise::to_json_text(example));
    });
    return all_well;
}

} // namespace runner
