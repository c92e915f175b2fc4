// SPDX-License-Identifier: BSL-1.0

// The portable SQL that removes jobs and items.

#include "store/sql/sql_store.hpp"

namespace reprise::detail {

removed_rows sql_store::count_rows() {
    return {database().run("SELECT count(*) FROM attempts WHERE job = $1 AND record <> ''", job_),
            format_ < 2 ? 0 : database().run("SELECT count(*) FROM answers WHERE job = $1", job_)};
}

void sql_store::remove_job() {
    if (format_ >= 2) {
        // Copies that were offered to a job which has nothing left to ask are of no use to it.
        database().run(
            "DELETE FROM answers WHERE source = 1 AND job IN "
            "(SELECT number FROM jobs WHERE stage = 3 AND NOT EXISTS "
            "(SELECT 1 FROM tasks WHERE job = jobs.number AND (dead = 1 OR status = 1))) "
            "AND (digest, answer) IN (SELECT digest, answer FROM answers WHERE job = $1)",
            job_);
        for (const char* statement :
             {"DELETE FROM answers WHERE job = $1", "DELETE FROM totals WHERE job = $1",
              "DELETE FROM claims WHERE job = $1"}) {
            database().run(statement, job_);
        }
    }
    for (const char* statement :
         {"DELETE FROM attempts WHERE job = $1", "DELETE FROM families WHERE job = $1",
          "DELETE FROM holds WHERE job = $1", "DELETE FROM notes WHERE job = $1",
          "DELETE FROM tasks WHERE job = $1", "DELETE FROM jobs WHERE number = $1"}) {
        database().run(statement, job_);
    }
}

std::int64_t sql_store::blank_attempts(std::int64_t task) {
    std::int64_t count = 0;
    for (const auto row = database().query("UPDATE attempts SET record = '' WHERE job = $1 AND "
                                           "task = $2 AND record <> '' RETURNING 1",
                                           job_, task);
         row->next();) {
        ++count;
    }
    return count;
}

void sql_store::blank_item(std::int64_t task) {
    database().run(
        "UPDATE tasks SET id = '', item = '' WHERE job = $1 AND stage = 1 AND number = $2", job_,
        task);
}

removed_rows sql_store::remove_answers(const std::vector<std::string>& askers) {
    removed_rows removed;
    if (format_ < 2) {
        return removed;
    }
    const std::int64_t before = count_rows().answers;
    // Nothing says which item an answer is for until one has taken it.
    database().run("DELETE FROM answers WHERE job = $1 AND source = 1", job_);
    for (const auto& asker : askers) {
        database().run("UPDATE answers SET source = 3 WHERE job = $1 AND item = $2", job_, asker);
    }
#define REPRISE_IS_FORGOTTEN                                                                       \
    "(digest, answer) IN (SELECT digest, answer FROM answers WHERE job = $1 AND source = 3)"
    for (const auto row =
             database().query("SELECT id FROM jobs WHERE number <> $1 AND number IN (SELECT job "
                              "FROM answers WHERE " REPRISE_IS_FORGOTTEN ") ORDER BY number",
                              job_);
         row->next();) {
        removed.other_jobs.push_back(row->text(0));
    }
    database().run("DELETE FROM answers WHERE job <> $1 AND " REPRISE_IS_FORGOTTEN, job_);
#undef REPRISE_IS_FORGOTTEN
    database().run("DELETE FROM answers WHERE job = $1 AND source = 3", job_);
    removed.answers = before - count_rows().answers;
    return removed;
}

} // namespace reprise::detail
