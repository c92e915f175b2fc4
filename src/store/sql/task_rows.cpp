// SPDX-License-Identifier: BSL-1.0

#include "store/sql/task_rows.hpp"

#include "retry/failure/usage_fields.hpp"
#include "store/sql/cost_rows.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"

namespace reprise::detail {
namespace {

using std::chrono::milliseconds;

std::string stored_object(const json::object& object) {
    std::string text;
    if (!object.empty()) {
        text::append_json_object(text, object);
    }
    return text;
}

std::int64_t stored_moment(wall_time moment) {
    return std::chrono::floor<milliseconds>(moment.time_since_epoch()).count();
}

json::value read_stored(store_backend& store, std::string_view stored) {
    if (stored.empty()) {
        return nullptr;
    }
    // Users' values lie a few levels down in what is stored.
    auto reading = text::read_json(stored, {false, 4 * text::max_json_depth});
    if (!reading.value) {
        throw store_error(text::concat("the store ", store.database().name(),
                                       " holds a damaged value: ", reading.error));
    }
    return std::move(*reading.value);
}

json::object read_stored_object(store_backend& store, std::string_view stored) {
    json::value value = read_stored(store, stored);
    return value.is_object() ? std::move(value.get_object()) : json::object();
}

std::vector<stored_attempt> read_attempts(store_backend& store, std::int64_t task) {
    std::vector<stored_attempt> attempts;
    const auto row =
        store.database().query("SELECT step, round, record, took, fed_back FROM attempts "
                               "WHERE job = $1 AND task = $2 AND record <> '' ORDER BY number",
                               store.job, task);
    while (row->next()) {
        attempts.push_back({row->text(0), static_cast<int>(row->integer(1)),
                            attempt_from_json(read_stored(store, row->text(2))),
                            milliseconds(row->integer(3)), row->integer(4) != 0});
    }
    return attempts;
}

} // namespace

task_record read_task(store_backend& store, const sql_rows& row, const task_filter& parts,
                      std::size_t& bytes) {
    const auto large_text = [&](int column) {
        std::string stored = row.text(column);
        bytes += stored.size();
        return stored;
    };
    task_record task;
    task.number = row.integer(0);
    task.stage = static_cast<job_stage>(row.integer(1));
    task.state = static_cast<task_state>(row.integer(2));
    task.listed = row.integer(3) != 0;
    task.result.status = static_cast<item_status>(std::clamp<std::int64_t>(row.integer(4), 0, 4));
    task.dead = row.integer(5) != 0;
    task.round = static_cast<int>(row.integer(6));
    task.usage = {row.integer(7), row.integer(8)};
    task.result.id = row.text(9);
    task.kind = row.text(10);
    task.step = row.text(11);
    task.cause_id = row.text(12);
    task.cause = row.text(13);
    task.result.error = row.text(14);
    task.result.recovery = read_stored_object(store, row.text(15));
    json::object progress = read_stored_object(store, large_text(16));
    if (const auto* usage = progress.if_contains("usage")) {
        read_cost(*usage, task.usage);
    }
    task.progress = task_progress::from_json(std::move(progress));
    task.progress.show_in(task.result);
    // The rows come with format 3, and only a task of that format says that it has any.
    if (parts.with_outputs && task.progress.has_output_rows && task.progress.outputs().empty()) {
        const auto output =
            store.database().query("SELECT step, output FROM outputs WHERE job = $1 AND task = $2",
                                   store.job, task.number);
        while (output->next()) {
            const std::string stored = output->text(1);
            bytes += stored.size();
            task.progress.load_output(output->text(0), read_stored(store, stored));
        }
    }
    task.result.output = read_stored(store, large_text(17));
    task.result.item = read_stored(store, large_text(18));
    task.started_at = wall_time(milliseconds(row.integer(20)));
    task.ended_at = wall_time(milliseconds(row.integer(21)));
    task.crashes = static_cast<int>(row.integer(22));
    if (parts.with_attempts && row.integer(23) != 0) {
        task.attempts = read_attempts(store, task.number);
    }
    return task;
}

task_row::task_row(const task_record& task)
    : number(task.number), stage(task.stage), state(task.state), status(task.result.status),
      listed(task.listed), dead(task.dead), round(task.round), usage(task.usage),
      started_at(task.started_at), ended_at(task.ended_at), step(task.step),
      cause_id(task.cause_id), cause(task.cause), error(task.result.error),
      recovery(stored_object(task.result.recovery)), output(to_json_text(task.result.output)),
      has_totals(task.progress.has_totals) {
    json::object whole = task.progress.to_json();
    if (usage.priced_tokens > 0 || usage.unreported_calls > 0) {
        write_cost(usage, whole["usage"].emplace_object()); // There is no column for it.
    }
    progress = stored_object(whole);
    for (const auto& key : task.progress.unsaved_outputs) {
        const json::value* value = task.progress.output(key);
        outputs.emplace_back(key, value != nullptr ? to_json_text(*value) : "");
    }
    for (const auto& marked : task.progress.marked_steps) {
        reused += marked.second.is_reused ? 1 : 0;
        const bool stands = state == task_state::ended && listed && status < item_status::failed;
        outdated = stands && marked.second.is_outdated ? 1 : outdated;
    }
}

std::unique_ptr<sql_rows> update_task(store_backend& store, const char* sql, const task_row& task,
                                      std::int64_t place) {
    save_totals(store, task);
    for (const auto& [key, output] : task.outputs) {
        if (output.empty()) {
            store.database().run("DELETE FROM outputs WHERE job = $1 AND task = $2 AND step = $3",
                                 store.job, task.number, key);
        } else {
            store.database().run("INSERT INTO outputs VALUES ($1, $2, $3, $4) ON CONFLICT "
                                 "(job, task, step) DO UPDATE SET output = excluded.output",
                                 store.job, task.number, key, output);
        }
    }
    return store.database().query(
        sql, store.job, task.stage, task.number, place, task.state, task.listed, task.status,
        task.dead, task.round, task.usage.input_tokens, task.usage.output_tokens, task.step,
        task.cause_id, task.cause, task.error, task.recovery, task.progress, task.output,
        stored_moment(task.started_at), stored_moment(task.ended_at));
}

void for_each_task(store_backend& store, const task_filter& filter,
                   const std::function<void(task_record&)>& visit) {
    // libpq holds a whole result in memory, so a page is sized by the rows of the one before.
    std::int64_t page_size = 8;
    const letter_choice choice = filter.letters.value_or(letter_choice());
    std::int64_t after = filter.number ? *filter.number - 1 : filter.after;
    for (std::int64_t left = filter.number ? 1 : filter.limit; left > 0;) {
        auto row = store.database().query(
            REPRISE_TASK_COLUMNS "WHERE job = $1 AND stage = $2 AND number > $3 AND number <= $4 "
                                 "AND $5 IN (-1, state) AND $6 IN ('', step) "
                                 "AND (dead >= $7 OR (state = 2 AND status = $11)) "
                                 "AND $8 IN ('', id) AND $9 IN ('', cause_id) "
                                 "ORDER BY number LIMIT $10",
            store.job, filter.stage, after, filter.number.value_or(INT64_MAX),
            filter.state ? static_cast<int>(*filter.state) : -1, filter.step,
            filter.letters.has_value(), choice.item_id, choice.cause_id, std::min(left, page_size),
            choice.exhausted ? static_cast<int>(item_status::exhausted) : -1);
        std::vector<task_record> page;
        std::size_t bytes = 1;
        while (row->next()) {
            page.push_back(read_task(store, *row, filter, bytes));
        }
        row.reset();
        if (page.empty()) {
            return;
        }
        const auto fitting = static_cast<std::int64_t>(page_bytes / 2 * page.size() / bytes);
        page_size = std::clamp<std::int64_t>(std::min(fitting, 4 * page_size), 1, 256);
        after = page.back().number;
        left -= std::ssize(page);
        std::ranges::for_each(page, visit);
    }
}

std::string parked_step(store_backend& store) {
    const auto row =
        store.database().query("SELECT step FROM tasks WHERE job = $1 AND stage = 1 AND "
                               "state = 1 ORDER BY number LIMIT 1",
                               store.job);
    return row->next() ? row->text(0) : std::string();
}

std::string repeated_id(store_backend& store) {
    const auto row = store.database().query(
        "SELECT id FROM tasks WHERE job = $1 AND stage = 1 GROUP BY id HAVING count(*) > 1 LIMIT 1",
        store.job);
    return row->next() ? row->text(0) : std::string();
}

void add_attempt(store_backend& store, std::int64_t task, const stored_attempt& attempt) {
    const token_usage usage = attempt.record.error.value().usage();
    store.database().run(
        "INSERT INTO attempts (job, task, round, step, input_tokens, output_tokens, "
        "took, fed_back, record) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
        store.job, task, attempt.round, attempt.step, usage.input_tokens, usage.output_tokens,
        std::chrono::ceil<milliseconds>(attempt.took).count(), attempt.fed_back,
        stored_object(attempt_to_json(attempt.record)));
    add_failed_cost(store, task, usage);
}

void amend_attempt(store_backend& store, std::int64_t task, const stored_attempt& attempt) {
    store.database().run(
        "UPDATE attempts SET record = $1 WHERE job = $2 AND task = $3 AND number = "
        "(SELECT MAX(number) FROM attempts WHERE job = $2 AND task = $3 AND step = $4)",
        stored_object(attempt_to_json(attempt.record)), store.job, task, attempt.step);
}

void rename_attempts(store_backend& store,
                     const std::function<std::string(const std::string&)>& new_name) {
    std::vector<std::string> names;
    for (const auto row =
             store.database().query("SELECT DISTINCT step FROM attempts WHERE job = $1", store.job);
         row->next();) {
        names.push_back(row->text(0));
    }
    std::erase_if(names, [&](const std::string& name) { return new_name(name) == name; });
    // By way of names that no step has, since two steps may have changed places.
    for (const char* rename : {"UPDATE attempts SET step = $3 WHERE job = $1 AND step = $2",
                               "UPDATE answers SET step = $3 WHERE job = $1 AND step = $2"}) {
        for (const auto& name : names) {
            store.database().run(rename, store.job, name, "\x01" + name);
        }
        for (const auto& name : names) {
            store.database().run(rename, store.job, "\x01" + name, new_name(name));
        }
    }
}

std::optional<family_record> read_family(store_backend& store, std::int64_t task) {
    const auto row = store.database().query(
        "SELECT parent, open_children, finally_due FROM families WHERE job = $1 AND task = $2",
        store.job, task);
    if (!row->next()) {
        return std::nullopt;
    }
    return family_record{row->integer(0), row->integer(1), row->integer(2) != 0};
}

void save_family(store_backend& store, std::int64_t task,
                 const std::optional<family_record>& family) {
    if (family) {
        store.database().run(
            "INSERT INTO families VALUES ($1, $2, $3, $4, $5) ON CONFLICT (job, task) "
            "DO UPDATE SET parent = $3, open_children = $4, finally_due = $5",
            store.job, task, family->parent, family->open_children, family->finally_due);
    } else {
        store.database().run("DELETE FROM families WHERE job = $1 AND task = $2", store.job, task);
    }
}

} // namespace reprise::detail
