// SPDX-License-Identifier: BSL-1.0

#include "store/sql/row_removal.hpp"

namespace reprise::detail {

removed_rows count_rows(store_backend& store) {
    return {store.database().run("SELECT count(*) FROM attempts WHERE job = $1 AND record <> ''",
                                 store.job),
            store.database().run("SELECT count(*) FROM answers WHERE job = $1", store.job)};
}

void delete_job(store_backend& store) {
    if (store.registry() != nullptr) {
        store.database().run("DELETE FROM counts WHERE job = $1", store.job);
    }
    // Copies that were offered to a job which has nothing left to ask are of no use to it.
    store.database().run(
        "DELETE FROM answers WHERE source = 1 AND job IN "
        "(SELECT number FROM jobs WHERE stage = 3 AND NOT EXISTS "
        "(SELECT 1 FROM tasks WHERE job = jobs.number AND (dead = 1 OR status = 1))) "
        "AND (digest, answer) IN (SELECT digest, answer FROM answers WHERE job = $1)",
        store.job);
    for (const char* statement :
         {"DELETE FROM answers WHERE job = $1", "DELETE FROM totals WHERE job = $1",
          "DELETE FROM claims WHERE job = $1", "DELETE FROM outputs WHERE job = $1",
          "DELETE FROM attempts WHERE job = $1", "DELETE FROM families WHERE job = $1",
          "DELETE FROM holds WHERE job = $1", "DELETE FROM notes WHERE job = $1",
          "DELETE FROM tasks WHERE job = $1", "DELETE FROM jobs WHERE number = $1"}) {
        store.database().run(statement, store.job);
    }
}

std::int64_t blank_attempts(store_backend& store, std::int64_t task) {
    std::int64_t count = 0;
    for (const auto row =
             store.database().query("UPDATE attempts SET record = '' WHERE job = $1 AND "
                                    "task = $2 AND record <> '' RETURNING 1",
                                    store.job, task);
         row->next();) {
        ++count;
    }
    return count;
}

void blank_item(store_backend& store, std::int64_t task) {
    store.database().run(
        "UPDATE tasks SET id = '', item = '' WHERE job = $1 AND stage = 1 AND number = $2",
        store.job, task);
}

removed_rows remove_answers(store_backend& store, const std::vector<std::string>& askers) {
    removed_rows removed;
    const std::int64_t before = count_rows(store).answers;
    // Nothing says which item an answer is for until one has taken it.
    store.database().run("DELETE FROM answers WHERE job = $1 AND source = 1", store.job);
    for (const auto& asker : askers) {
        store.database().run("UPDATE answers SET source = 3 WHERE job = $1 AND item = $2",
                             store.job, asker);
    }
#define REPRISE_IS_FORGOTTEN                                                                       \
    "(digest, answer) IN (SELECT digest, answer FROM answers WHERE job = $1 AND source = 3)"
    for (const auto row = store.database().query(
             "SELECT id FROM jobs WHERE number <> $1 AND number IN (SELECT job "
             "FROM answers WHERE " REPRISE_IS_FORGOTTEN ") ORDER BY number",
             store.job);
         row->next();) {
        removed.other_jobs.push_back(row->text(0));
    }
    store.database().run("DELETE FROM answers WHERE job <> $1 AND " REPRISE_IS_FORGOTTEN,
                         store.job);
#undef REPRISE_IS_FORGOTTEN
    store.database().run("DELETE FROM answers WHERE job = $1 AND source = 3", store.job);
    removed.answers = before - count_rows(store).answers;
    return removed;
}

} // namespace reprise::detail
