// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "job_console.hpp"
#include "money_words.hpp"
#include "output/output_files.hpp"
#include "output/result_forms.hpp"
#include "output/result_output.hpp"

#include <reprise/store/job_store.hpp>

#include <iostream>
#include <sstream>

namespace runner {
namespace {

std::string answers_in_words(const boost::json::object& answers) {
    std::string words;
    for (const auto& [step, answer] : answers) {
        words += "The answer of " + one_line(step) + ":\n" + bare_text(answer) + '\n';
    }
    return words;
}

std::string counts_in_words(const reprise::job_status& status) {
    const auto& items = status.items;
    std::string words =
        std::to_string(items.completed) + " of " + std::to_string(items.total) + " completed";
    for (const auto& [count, name] :
         {std::pair(items.exhausted, " exhausted"), std::pair(items.skipped, " skipped"),
          std::pair(items.failed, " failed"), std::pair(items.pending(), " pending")}) {
        words += count > 0 ? ", " + std::to_string(count) + name : "";
    }
    return status.id + " " + std::string(status.state()) + ": " + words;
}

} // namespace

std::string summary_of(const reprise::job_status& status, const invocation& asked) {
    constexpr std::size_t causes_shown = 10;
    constexpr std::size_t most_kept_shown = 20;
    std::ostringstream text;
    text << answers_in_words(status.setup) << answers_in_words(status.reduce);
    text << "Job " << counts_in_words(status) << '\n';
    if (!status.stop_cause.empty()) {
        text << "It stopped because: "
             << one_line(reprise::error_for_people(status.stop_cause), 4000) << '\n';
    }
    for (const auto& cause :
         std::span(status.causes).first(std::min(status.causes.size(), causes_shown))) {
        text << "  " << cause.count << " x "
             << one_line(reprise::error_for_people(cause.example), 700) << " [cause " << cause.id
             << "]\n";
    }
    if (status.causes.size() > causes_shown) {
        text << "  and " << status.causes.size() - causes_shown << " more causes\n";
    }
    if (!status.kept.empty()) {
        text << "Work that was not merged is kept in:\n";
        for (const auto& place :
             std::span(status.kept).first(std::min(status.kept.size(), most_kept_shown))) {
            text << "  " << one_line(place) << '\n';
        }
    }
    if (status.kept.size() > most_kept_shown) {
        text << "  and " << status.kept.size() - most_kept_shown
             << " more, which the results name\n";
    }
    text << spending_lines(status);
    if (status.outdated > 0) {
        text << "Items that ended under an earlier prompt, schema or list of steps: "
             << status.outdated << "; a new run with --reuse " << status.id
             << " asks only what has changed\n";
    }
    if (status.reduce_is_stale) {
        text << "Reduce has not seen these results. To run it again: "
             << command_for("dlq retry", asked, status.id) << " --reduce\n";
    }
    for (const auto& worker : status.workers) {
        text << "Worker " << one_line(worker.host) << ':' << worker.process << " holds "
             << worker.tasks << (worker.tasks == 1 ? " task" : " tasks") << "; its lease "
             << (worker.lease_left.count() > 0 ? "has " + readable(worker.lease_left) + " left"
                                               : "has run out")
             << '\n';
    }
    if (status.state() == "detached") {
        text << "On each machine: " << command_for("worker", asked, status.id) << '\n';
    } else if (!status.running && status.stopped_for == reprise::stop_kind::cost_limit) {
        text << "To continue: " << command_for("resume", asked, status.id)
             << " --max-cost DOLLARS\n";
    } else if (!status.finished && !status.running) {
        text << "To continue: " << command_for("resume", asked, status.id)
             << (status.stop_cause.empty() ? ""
                                           : "\n  (with --workflow FILE, if you have changed it)")
             << '\n';
    }
    if (status.items.exhausted > 0 && !status.running) {
        reprise::letter_choice with_exhausted;
        with_exhausted.exhausted = true;
        text << "To run the exhausted items again: "
             << retry_command_for(asked, status.id, with_exhausted) << '\n';
    }
    if (status.dead_letters > 0) {
        text << "To see the failed items: " << command_for("dlq list", asked, status.id) << '\n'
             << "To run them again: " << retry_command_for(asked, status.id) << '\n';
    } else if (status.finished && asked.command != "run") {
        text << "To see all results: " << command_for("results", asked, status.id) << '\n';
    }
    return text.str();
}

int status_command(const invocation& asked) {
    const auto store = store_of(asked);
    const result_output out;
    const auto ids = asked.job.empty() ? store.job_ids() : std::vector{asked.job};
    for (const auto& id : ids) {
        const auto status = store.status(id);
        const std::string cost = cost_in_words(status.usage);
        std::string text =
            asked.job.empty() ? counts_in_words(status) + (cost.empty() ? "\n" : ", " + cost + '\n')
                              : summary_of(status, asked);
        text.pop_back();
        out.write_line(asked.json ? to_json_line(status) : text);
    }
    if (ids.empty()) {
        std::cerr << "There is no job in " << store.name() << '\n';
    }
    return all_well;
}

int results_command(const invocation& asked) {
    if (asked.as_examples) {
        return examples_command(asked);
    }
    const auto store = store_of(asked);
    if (const std::string& table = asked.settings.table; !table.empty()) {
        refuse_to_overwrite(table, asked);
        std::cerr << write_table(table, store, store.status(asked.job));
        return all_well;
    }
    const result_output out;
    const bool is_short = out.is_terminal() && !asked.json;
    store.for_each_result(asked.job, [&](const reprise::item_result& result) {
        out.write_line(is_short ? short_line(result) : to_json_line(result));
    });
    return all_well;
}

} // namespace runner
