// SPDX-License-Identifier: BSL-1.0

// Items with a step that does nothing, or only waits, through the scheduler and a store.

#include "measure.hpp"

#include <reprise/workflow.hpp>

#include "store/sql/job_rows.hpp"
#include "store/store_backend.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

namespace reprise::bench {
namespace {

job_status run_items(const job_store& store, const job_options& options, int count, int at_once,
                     bool as_worker, int more_steps) {
    job_definition job;
    job.max_parallel = at_once;
    job.items = [count](const auto& add) {
        for (int number = 0; number < count; ++number) {
            add(json::object{{"n", number}});
        }
    };
    job.steps.emplace_back("Step", [=](step_context&) -> asio::awaitable<outcome<json::value>> {
        if (as_worker) {
            co_await steady_clock()->sleep_until(steady_clock()->now() +
                                                 std::chrono::milliseconds(100));
        }
        co_return nullptr;
    });
    for (int number = 0; number < more_steps; ++number) {
        job.steps.emplace_back(std::to_string(number),
                               [](step_context&) -> asio::awaitable<outcome<json::value>> {
                                   co_return json::string(200, 'x');
                               });
    }
    asio::io_context context;
    auto status = asio::co_spawn(context, (as_worker ? join_job : run_job)(job, store, options),
                                 asio::use_future);
    context.run();
    return status.get();
}

/// The median time of the statement that claims a group, as the first 5,000 tasks are worked off.
double claim_time(const job_store& store, const std::string& id, int group) {
    const auto backend = detail::open_store(store, false);
    backend->write(
        [&] {
            detail::open_job(*backend, id);
            backend->registry()->enlist(std::chrono::minutes(1), [] {});
        },
        {});
    std::vector<double> times;
    const auto claim_and_end = [&] {
        const auto start = std::chrono::steady_clock::now();
        auto tasks = backend->queue().claim({detail::job_stage::items, 0, group, false});
        times.push_back(to_seconds(std::chrono::steady_clock::now() - start));
        expect(std::ssize(tasks) == group, "a claim came back short");
        for (auto& task : tasks) {
            task.state = detail::task_state::ended;
            backend->queue().save(detail::task_row(task), false);
        }
    };
    for (int claimed = 0; claimed < 5000; claimed += group) {
        backend->write(claim_and_end, {});
    }
    std::ranges::sort(times);
    return times[times.size() / 2];
}

figures measure_job(const arguments& given) {
    const job_store store(given[1]);
    const int count = std::stoi(given[2]);
    const int at_once = std::stoi(given[3]);
    const std::string& work = given[0];
    job_options options(given[4]);
    options.detach = work == "claims" || work == "detach";
    const meter used;
    const int more_steps = work.starts_with("steps=") ? std::stoi(work.substr(6)) - 1 : 0;
    const job_status status =
        run_items(store, options, count, at_once, work == "worker", more_steps);
    figures found = used.read();
    found["peak_bytes"] = peak_bytes();
    if (work == "claims") {
        found["claim_s"] = claim_time(store, options.id, at_once);
    } else if (!options.detach) {
        expect(status.items.completed == count, "not every item completed");
    }
    return found;
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(
        argc, argv, {"run|steps=N|claims|detach|worker", "STORE", "ITEMS", "AT_ONCE", "JOB"},
        reprise::bench::measure_job);
}
