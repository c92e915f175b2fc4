// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/sql/sql_connection.hpp"
#include "store/store_backend.hpp"

/// What `sql_store::read_task` reads, from a table or a result called `tasks`.
#define REPRISE_TASK_COLUMNS                                                                       \
    "SELECT number, stage, state, listed, status, dead, round, input_tokens, output_tokens, id, "  \
    "kind, step, cause_id, cause, error, recovery, progress, output, item, position, started_at, " \
    "ended_at, crashes, EXISTS (SELECT 1 FROM attempts WHERE attempts.job = tasks.job AND "        \
    "attempts.task = tasks.number) FROM tasks "

/// What `sql_store::update_task` binds: the task is `$1`, `$2` and `$3`, and `$4` is its new place.
#define REPRISE_TASK_UPDATE                                                                        \
    "UPDATE tasks SET state = $5, listed = $6, status = $7, dead = $8, round = $9, "               \
    "input_tokens = $10, output_tokens = $11, step = $12, cause_id = $13, cause = $14, "           \
    "error = $15, recovery = $16, progress = $17, output = $18, started_at = $19, "                \
    "ended_at = $20, crashes = 0, "

namespace reprise::detail {

/// The part of a store that is the same SQL in SQLite and in PostgreSQL.
class sql_store : public store_backend {
public:
    std::vector<std::string> job_ids(bool unfinished_only) override;
    std::optional<job_record> open_job(const std::string& id) override;
    bool create_job(job_record& job) override;
    void save_source(const std::string& source) override;
    void save_standing(const job_standing& standing) override;
    void add_attempt(std::int64_t task, const stored_attempt& attempt) override;
    void amend_attempt(std::int64_t task, const stored_attempt& attempt) override;
    void rename_attempts(const std::function<std::string(const std::string&)>& new_name) override;
    std::string parked_step() override;
    void for_each_task(const task_filter& filter,
                       const std::function<void(task_record&)>& visit) override;
    std::optional<family_record> family(std::int64_t task) override;
    void save_family(std::int64_t task, const std::optional<family_record>& family) override;
    std::string note(const std::string& key) override;
    void save_note(const std::string& key, const std::string& value) override;
    std::vector<std::string> notes_under(const std::string& folder) override;
    std::map<std::string, time_point> holds() override;
    void extend_hold(const std::string& key, time_point until) override;
    void save_answer(const stored_answer& answer) override;
    std::vector<stored_answer> answers(const answer_key& key, bool takes_offered) override;
    bool offer_answers_of(std::int64_t other_job) override;
    claimed_cost claimed_cost_besides(std::int64_t claim) override;
    void save_claim(std::int64_t claim, std::int64_t held, std::int64_t spent) override;
    void close_claims(std::int64_t known) override;
    removed_rows count_rows() override;
    void remove_job() override;
    std::int64_t blank_attempts(std::int64_t task) override;
    void blank_item(std::int64_t task) override;
    removed_rows remove_answers(const std::vector<std::string>& askers) override;
    void tally(job_status& status) override;
    std::vector<failure_cause> causes(bool dead_letters_only) override;

protected:
    /// Rows are read until their items and outputs reach this size.
    static constexpr std::size_t page_bytes = std::size_t{16} << 20U;
    static constexpr int position_column = 19;

    virtual sql_connection& database() = 0;

    /// Adds what the row takes to `bytes`.
    task_record read_task(const sql_rows& row, bool with_attempts, std::size_t& bytes);
    std::unique_ptr<sql_rows> update_task(const char* sql, const task_record& task,
                                          std::int64_t place);
    bool has_equal_ids();

    std::int64_t job_ = 0;
    std::int64_t worker_ = 0; ///< Zero unless this connection is enlisted.
    std::int64_t format_ = 0;

private:
    void save_totals(const task_record& task);
    void add_failed_cost(std::int64_t task, const token_usage& usage);
    void tally_totals(job_status& status);
    std::vector<stored_answer> answers_of_item(const answer_key& key);
    json::value read_stored(std::string_view stored);
    json::object read_stored_object(std::string_view stored);
    std::vector<stored_attempt> attempts_of(std::int64_t task);
};

} // namespace reprise::detail
