// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/removal.hpp>

#include "batch/batch_state.hpp"
#include "store/job_notes.hpp"
#include "store/sql/row_removal.hpp"
#include "store/sql/task_rows.hpp"
#include "store/store_backend.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "workflow/task/step_keys.hpp"

#include <set>

namespace reprise {
namespace detail {
namespace {

/// Thrown to undo the transaction of a preview.
struct preview_ended : std::exception {};

/// Runs `work` in a transaction, on a job that nobody can start meanwhile.
removal change_idle_job(const job_store& store, const std::string& id, removal_mode mode,
                        const std::function<removal(store_backend&)>& work) {
    const auto backend = open_store(store, false);
    require_job(backend.get(), store, id);
    removal done;
    const auto transact = [&] {
        require_job(backend.get(), store, id);
        if (!backend->try_take_job()) {
            throw usage_error(text::concat("the job '", id, "' is running; stop it first"));
        }
        backend->upgrade();
        if (std::ranges::any_of(notes_under(*backend, "batch"), batch_state::has_open)) {
            throw usage_error(text::concat("the job '", id,
                                           "' has an open batch; end that first, with "
                                           "`reprise batch cancel` and `reprise batch retrieve`"));
        }
        done = work(*backend);
        if (mode == removal_mode::preview) {
            throw preview_ended();
        }
    };
    try {
        backend->write(transact, {});
    } catch (const preview_ended&) { // NOLINT(bugprone-empty-catch): that is all it is for.
    }
    return done;
}

void add_kept_work(const task_record& task, removal& done) {
    std::set<std::string> kept(task.result.kept.begin(), task.result.kept.end());
    // An item that has not ended, or ended under an earlier release, has only its place.
    if (const auto& workspace = task.progress.workspace;
        workspace && (task.dead || task.state != task_state::ended)) {
        const json::value place(workspace->place);
        for (const char* part : {"branch", "tree"}) {
            kept.emplace(text::json_view(place)[part].string());
        }
    }
    done.kept.insert(done.kept.end(), kept.begin(), kept.end());
}

/// Visits the texts in a value that are long enough to stand for nothing else by chance.
void for_each_text(const json::value& value, const std::function<void(std::string_view)>& visit) {
    constexpr std::size_t least_size = 5;
    const text::json_view view(value);
    if (view.string().size() >= least_size) {
        visit(view.string());
    }
    for (const auto& element : view.elements()) {
        for_each_text(element, visit);
    }
    for (const auto& member : view.members()) {
        for_each_text(member.value(), visit);
    }
}

/// Takes some items' text out of every row of their job.
class forgetting {
public:
    explicit forgetting(store_backend& store) : store_(&store) {}

    removal run(const item_predicate& chosen) {
        const bool has_setup = !tasks_of(job_stage::setup).empty();
        for_each_task(*store_, {}, [&](task_record& task) {
            if (!task.kind.empty()) {
                throw usage_error("the tasks of a graph pass their values on, so none can be "
                                  "forgotten alone; remove the whole job");
            }
            if (task.listed && chosen(task.result.item)) {
                if (has_setup) {
                    for_each_text(task.result.item, [&](auto words) { own_texts_.emplace(words); });
                }
                forget_item(task);
            }
        });
        if (done_.items == 0) {
            return done_;
        }
        for (auto& task : tasks_of(job_stage::setup)) {
            clear_setup(task);
        }
        for (auto& task : tasks_of(job_stage::reduce)) {
            done_.outputs.emplace_back("reduce");
            task.progress.clear();
            clear_texts(task, true);
        }
        clear_causes();
        notes::reused_jobs.save(*store_, ""); // So that the same jobs can be offered again.
        auto removed = remove_answers(*store_, askers_);
        done_.answers = removed.answers;
        done_.other_jobs = std::move(removed.other_jobs);
        return done_;
    }

private:
    std::vector<task_record> tasks_of(job_stage stage) const {
        std::vector<task_record> tasks;
        task_filter filter;
        filter.stage = stage;
        for_each_task(*store_, filter,
                      [&](task_record& task) { tasks.push_back(std::move(task)); });
        return tasks;
    }

    void clear_texts(task_record& task, bool with_answers) {
        if (with_answers) {
            askers_.push_back(asker_of(task));
        }
        task.step = task.cause = task.cause_id = task.result.error = "";
        task.result.output = nullptr;
        task.result.recovery.clear();
        store_->queue().save(task_row(task), false);
        done_.attempts += blank_attempts(*store_, task.number);
    }

    /// Its row stays, unlisted, with what it has cost.
    void forget_item(task_record& task) {
        ++done_.items;
        add_kept_work(task, done_);
        if (task.progress.kept) {
            notes::kept_work_of(task.number).save(*store_, nullptr);
        }
        task.progress.clear();
        task.state = task_state::ended;
        task.result.status = item_status::completed;
        task.listed = task.dead = false;
        clear_texts(task, true);
        blank_item(*store_, task.number);
    }

    /// Later steps may need its outputs, so only those go that quote a text which no other item
    /// has.
    void clear_setup(task_record& task) {
        for_each_task(*store_, {}, [&](const task_record& other) {
            for_each_text(other.result.item,
                          [&](auto words) { own_texts_.erase(std::string(words)); });
        });
        task_progress& progress = task.progress;
        if (progress.output(input_step_name) != nullptr) {
            progress.set_output(input_step_name, nullptr);
        }
        for (const auto& [key, output] : task_progress::output_map(progress.outputs())) {
            if (quotes_an_item(output)) {
                done_.outputs.push_back(key);
                progress.erase_output(key);
            }
        }
        for (auto& marked : progress.marked_steps) {
            marked.second.scratch.clear();
            marked.second.recovery.clear();
        }
        progress.failure = {};
        clear_texts(task, !done_.outputs.empty());
    }

    bool quotes_an_item(const json::value& output) const {
        bool quotes = false;
        for_each_text(output, [&](std::string_view said) {
            quotes = quotes || std::ranges::any_of(own_texts_, [&](const std::string& words) {
                         const std::string quoted = to_json_text(json::string(words));
                         return text::contains_any(
                             said, {words, std::string_view(quoted).substr(1, quoted.size() - 2)});
                     });
        });
        return quotes;
    }

    /// These may quote any item's failure.
    void clear_causes() const {
        job_standing standing = store_->hold_job();
        if (!standing.stop_cause.empty()) {
            standing.stop_cause = "the cause was removed with the items that were forgotten";
            save_standing(*store_, standing);
        }
        notes::outage.save(*store_, json::object());
    }

    store_backend* store_;
    removal done_;
    std::vector<std::string> askers_;
    std::set<std::string> own_texts_;
};

} // namespace
} // namespace detail

removal remove_job(const job_store& store, const std::string& job_id, removal_mode mode) {
    return detail::change_idle_job(store, job_id, mode, [&](detail::store_backend& backend) {
        const auto rows = detail::count_rows(backend);
        removal done{0, rows.attempts, rows.answers};
        detail::for_each_task(backend, {}, [&](const detail::task_record& task) {
            done.items += task.listed ? 1 : 0;
            detail::add_kept_work(task, done);
        });
        if (mode == removal_mode::apply) {
            detail::delete_job(backend);
        }
        return done;
    });
}

removal forget_items(const job_store& store, const std::string& job_id,
                     const item_predicate& chosen, removal_mode mode) {
    return detail::change_idle_job(store, job_id, mode, [&](detail::store_backend& backend) {
        return detail::forgetting(backend).run(chosen);
    });
}

void compact_store(const job_store& store) {
    if (const auto backend = detail::open_store(store, false)) {
        backend->compact();
    }
}

} // namespace reprise
