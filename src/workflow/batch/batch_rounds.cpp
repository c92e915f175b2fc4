// SPDX-License-Identifier: BSL-1.0

#include "workflow/batch/batch_rounds.hpp"

#include <reprise/batch/recover_batch.hpp>

#include "batch/batch_state.hpp"
#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "workflow/batch/parked_tasks.hpp"
#include "workflow/lifecycle/job_stages.hpp"
#include "workflow/task/task_writer.hpp"

namespace reprise::detail {
namespace {

/// Returns whether the time for batches has run out.
asio::awaitable<bool> run_rounds(job_context& job, const step& at) {
    parked_tasks ledger(job, at);
    batch_progress reached;
    std::optional<failure> error;
    try {
        reached = co_await recover_batch(ledger.api(), ledger, ledger.options());
    } catch (const refine_exhausted_error&) { // NOLINT(bugprone-empty-catch)
        // That item is queued again, and the error policy says whether the others go on.
    } catch (const job_is_stopping&) { // NOLINT(bugprone-empty-catch): the status says why.
    } catch (const unsettled_batch_error& unsettled) {
        job.control.on_obstacle(text::concat(unsettled.what(), " To decide: reprise resume ",
                                             job.record.id,
                                             " --settle BATCH_ID, or --settle none."));
    } catch (const failure_error& refusal) {
        error = refusal.error();
        error->message = refusal.what();
    } catch (const std::invalid_argument& mistake) {
        throw usage_error(text::concat("step '", at.name, "': ", mistake.what()));
    }
    job.control.on_rounds_end(at, error);
    job.reporter.progress.activity.clear();
    co_return reached.out_of_time;
}

/// For a step whose time has run out, or that was changed into something that no batch can do.
void take_online(store_backend& store, const std::string& step_name) {
    task_filter parked;
    parked.state = task_state::parked;
    parked.step = step_name;
    for_each_task(store, parked, [&](task_record& task) {
        task.progress.edit(step_name).is_online = true;
        unpark(store, task);
    });
}

} // namespace

asio::awaitable<bool> run_next_batch(job_context& job) {
    std::string step_name;
    bool owned = false;
    bool has_open_batch = false;
    const auto find = [&](store_backend& store) {
        step_name = parked_step(store);
        has_open_batch =
            !step_name.empty() && batch_state::has_open(notes::batches_of(step_name).read(store));
        owned = !step_name.empty() &&
                (store.registry() == nullptr || store.registry()->try_own_batches());
    };
    co_await job.store.call(find);
    if (step_name.empty()) {
        co_return false;
    }
    if (!owned) {
        co_await job.wait_for_news();
        co_return true;
    }
    const auto& steps = job.definition.steps;
    const auto at = std::ranges::find(steps, step_name, &step::name);
    const bool can_batch = at != steps.end() && at->batch;
    bool goes_online = !can_batch && !has_open_batch;
    if (can_batch) {
        goes_online = co_await run_rounds(job, *at);
    } else if (has_open_batch) {
        job.control.on_obstacle(
            text::concat("the step '", step_name,
                         "' has an open batch, but is gone or can no "
                         "longer run as one; put it back until that batch has been read"));
    }
    const auto release = [&](store_backend& store) {
        if (goes_online) {
            take_online(store, step_name);
        }
        // Items that come later have the whole time for their batches.
        if (goes_online || (parked_step(store).empty() &&
                            !batch_state::has_open(notes::batches_of(step_name).read(store)))) {
            notes::batches_of(step_name).save(store, "");
        }
        storing_stop(job)(store);
        if (auto* registry = store.registry()) {
            registry->release_batches();
        }
    };
    co_await job.store.call(release);
    co_return true;
}

} // namespace reprise::detail
