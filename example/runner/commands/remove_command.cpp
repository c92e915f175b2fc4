// SPDX-License-Identifier: BSL-1.0

// `rm` and `forget`.

#include "commands.hpp"
#include "job_console.hpp"

#include <reprise/workflow/removal.hpp>

#include <iostream>

namespace runner {
namespace {

using reprise::removal_mode;

std::string counted(std::int64_t count, const std::string& noun) {
    return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

void describe(const std::string& opening, const reprise::removal& planned,
              const invocation& asked) {
    std::cerr << opening << counted(planned.items, "item") << ", "
              << counted(planned.attempts, "failed attempt") << " and "
              << counted(planned.answers, "stored answer") << '\n';
    for (const auto& step : planned.outputs) {
        std::cerr << "  The output of " << one_line(step) << " goes too"
                  << (step == "reduce" ? "\n" : ", and any step that reads it will fail\n");
    }
    for (const auto& job : planned.other_jobs) {
        std::cerr << "  Copies of those answers go from the job " << job
                  << ". For its own items and results: " << command_for("forget", asked, job)
                  << " --where " << shell_word(asked.where) << '\n';
    }
    for (const auto& place : planned.kept) {
        std::cerr << "  This stays: " << one_line(place) << '\n';
    }
}

bool is_confirmed(const invocation& asked) {
    if (asked.yes) {
        return true;
    }
    std::cerr << "This cannot be undone. Continue? [y/N] ";
    std::string answer;
    if (!std::getline(std::cin, answer)) {
        std::cerr << '\n';
        throw reprise::usage_error(
            "nothing was removed, since nobody answered; --yes skips the question");
    }
    if (answer == "y" || answer == "Y" || answer == "yes" || answer == "Yes") {
        return true;
    }
    std::cerr << "Nothing was removed.\n";
    return false;
}

void finish(const reprise::job_store& store, const std::string& summary) {
    std::cerr << summary << '\n';
    try {
        reprise::compact_store(store);
    } catch (const reprise::store_error& error) {
        throw std::runtime_error(
            std::string(error.what()) +
            "\nThe text may still be in the store's files. The next rm or forget "
            "takes it out, and so does: sqlite3 " +
            shell_word(store.name()) + " 'VACUUM; PRAGMA wal_checkpoint(TRUNCATE)'");
    }
    if (store.is_shared()) {
        std::cerr << "PostgreSQL keeps the old rows in its files until a VACUUM FULL.\n";
    }
}

std::vector<std::string> jobs_to_remove(const reprise::job_store& store, const invocation& asked) {
    if (!asked.older_than) {
        return {asked.job};
    }
    auto ids = store.job_ids();
    const auto now = std::chrono::system_clock::now();
    std::erase_if(ids, [&](const std::string& id) {
        return now - store.status(id).created_at <= *asked.older_than;
    });
    return ids;
}

} // namespace

int remove_command(const invocation& asked) {
    if (asked.job.empty() == !asked.older_than) {
        throw reprise::usage_error("name either a job, or an age such as --older-than 30d");
    }
    const reprise::job_store store(asked.store);
    auto ids = jobs_to_remove(store, asked);
    int status = all_well;
    // One of many that is refused does not hold the others back.
    const auto keep_those_that_pass = [&](const std::function<void(const std::string&)>& act) {
        std::erase_if(ids, [&](const std::string& id) {
            try {
                act(id);
                return false;
            } catch (const reprise::usage_error& refusal) {
                if (!asked.older_than) {
                    throw;
                }
                std::cerr << "reprise: " << refusal.what() << '\n';
                status = something_failed;
                return true;
            }
        });
    };
    keep_those_that_pass([&](const std::string& id) {
        const auto planned = reprise::remove_job(store, id, removal_mode::preview);
        describe("This removes the job " + id + " (" + std::string(store.status(id).state()) +
                     "), with ",
                 planned, asked);
    });
    if (ids.empty()) {
        std::cerr << "There is no job to remove.\n";
        return status;
    }
    if (!is_confirmed(asked)) {
        return something_failed;
    }
    keep_those_that_pass(
        [&](const std::string& id) { reprise::remove_job(store, id, removal_mode::apply); });
    finish(store, "Removed " + counted(std::ssize(ids), "job") + '.');
    return status;
}

int forget_command(const invocation& asked) {
    const reprise::job_store store(asked.store);
    const auto chosen = reprise::filter_for_job(asked.where, store, asked.job);
    const auto planned = reprise::forget_items(store, asked.job, chosen, removal_mode::preview);
    if (planned.items == 0) {
        std::cerr << "No item of the job " << asked.job << " matches, so nothing was removed.\n";
        return all_well;
    }
    describe("From the job " + asked.job + ", this removes ", planned, asked);
    if (!is_confirmed(asked)) {
        return something_failed;
    }
    const auto done = reprise::forget_items(store, asked.job, chosen, removal_mode::apply);
    finish(store, "Forgot " + counted(done.items, "item") +
                      ". The input, and files that the job has written, are as they were.");
    return all_well;
}

} // namespace runner
