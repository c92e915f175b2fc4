// SPDX-License-Identifier: BSL-1.0

#include "store/sql/answer_rows.hpp"

namespace reprise::detail {
namespace {

std::vector<stored_answer> answers_of_item(store_backend& store, const answer_key& key,
                                           bool any_schema) {
    std::vector<stored_answer> found;
    const auto row = store.database().query(
        "SELECT number, answer, passed, source FROM answers WHERE job = $1 AND digest = $2 AND "
        "item = $3 AND step = $4 AND (source = 0 OR schema_digest = $5 OR $6 = 1) ORDER BY passed "
        "DESC, number DESC LIMIT 50",
        store.job, key.digest, key.item, key.step, key.schema, any_schema);
    while (row->next()) {
        found.push_back({row->integer(0), key, row->text(1), row->integer(2) != 0,
                         static_cast<stored_answer::source>(row->integer(3))});
    }
    return found;
}

} // namespace

void save_answer(store_backend& store, const stored_answer& answer) {
    if (answer.number != 0) {
        store.database().run("UPDATE answers SET passed = $2 WHERE number = $1", answer.number,
                             answer.passed);
        return;
    }
    store.database().run(
        "INSERT INTO answers (job, source, passed, digest, item, step, answer, schema_digest) "
        "VALUES ($1, 0, $2, $3, $4, $5, $6, $7)",
        store.job, answer.passed, answer.key.digest, answer.key.item, answer.key.step, answer.text,
        answer.key.schema);
}

std::vector<stored_answer> find_answers(store_backend& store, const answer_key& key,
                                        reuse_rule rule) {
    const bool takes_offered = rule != reuse_rule::none;
    const bool any_schema = rule == reuse_rule::any_schema;
    if (takes_offered) {
        store.hold_job();
    }
    auto found = answers_of_item(store, key, any_schema);
    const auto is_offered = [](const stored_answer& one) {
        return one.from == stored_answer::source::offered;
    };
    if (!takes_offered) {
        std::erase_if(found, is_offered);
        return found;
    }
    answer_key giver = key;
    if (found.empty()) {
        auto row = store.database().query(
            "SELECT item, step FROM answers WHERE job = $1 AND digest = $2 "
            "AND source = 1 AND (schema_digest = $3 OR $4 = 1) ORDER BY number LIMIT 1",
            store.job, key.digest, key.schema, any_schema);
        if (row->next()) {
            giver = {key.digest, row->text(0), row->text(1), key.schema};
            row.reset();
            found = answers_of_item(store, giver, any_schema);
            std::erase_if(found, std::not_fn(is_offered));
        }
    }
    if (std::ranges::any_of(found, is_offered)) {
        // The sum keeps a planner from the index of all that is offered, which many items may
        // share.
        store.database().run(
            "UPDATE answers SET item = $5, step = $6, source = 2 WHERE job = $1 AND "
            "digest = $2 AND item = $3 AND step = $4 AND source + 0 = 1",
            store.job, key.digest, giver.item, giver.step, key.item, key.step);
    }
    return found;
}

void set_missing_schema(store_backend& store, const std::string& step, const std::string& schema) {
    // One that is still on offer was given to a step of some other job.
    store.database().run("UPDATE answers SET schema_digest = $3 WHERE job = $1 AND step = $2 AND "
                         "length(schema_digest) = 0 AND source <> 1",
                         store.job, step, schema);
}

std::map<std::string, std::int64_t> count_answers(store_backend& store) {
    std::map<std::string, std::int64_t> counts;
    const auto row = store.database().query(
        "SELECT schema_digest, count(*) FROM (SELECT DISTINCT schema_digest, digest, item, step "
        "FROM answers WHERE job = $1) AS requests GROUP BY schema_digest",
        store.job);
    while (row->next()) {
        counts[row->text(0)] = row->integer(1);
    }
    return counts;
}

void offer_answers_of(store_backend& store, std::int64_t other_job, const std::string& schema) {
    // Jobs that reuse each other hold the same answers. Within one job, equal ones are each an
    // item's.
    store.database().run(
        "INSERT INTO answers (job, source, passed, digest, item, step, answer, schema_digest) "
        "SELECT $1, 1, passed, digest, item, step, answer, schema_digest FROM "
        "(SELECT *, row_number() OVER (PARTITION BY job, digest, answer ORDER BY number) AS nth, "
        "count(*) FILTER (WHERE job = $1) OVER (PARTITION BY digest, answer) AS held "
        "FROM answers WHERE job IN ($1, $2) AND schema_digest = $3) AS copies "
        "WHERE job = $2 AND nth > held ORDER BY number",
        store.job, other_job, schema);
}

} // namespace reprise::detail
