// SPDX-License-Identifier: BSL-1.0

#include "store/sql/answer_rows.hpp"

namespace reprise::detail {
namespace {

std::vector<stored_answer> answers_of_item(store_backend& store, const answer_key& key) {
    std::vector<stored_answer> found;
    const auto row = store.database().query(
        "SELECT number, answer, passed, source FROM answers WHERE job = $1 AND digest = $2 AND "
        "item = $3 AND step = $4 ORDER BY passed DESC, number DESC LIMIT 50",
        store.job, key.digest, key.item, key.step);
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
    store.database().run("INSERT INTO answers (job, source, passed, digest, item, step, answer) "
                         "VALUES ($1, 0, $2, $3, $4, $5, $6)",
                         store.job, answer.passed, answer.key.digest, answer.key.item,
                         answer.key.step, answer.text);
}

std::vector<stored_answer> find_answers(store_backend& store, const answer_key& key,
                                        bool takes_offered) {
    if (takes_offered) {
        store.hold_job();
    }
    auto found = answers_of_item(store, key);
    const auto is_offered = [](const stored_answer& one) {
        return one.from == stored_answer::source::offered;
    };
    if (!takes_offered) {
        std::erase_if(found, is_offered);
        return found;
    }
    answer_key giver = key;
    if (found.empty()) {
        auto row =
            store.database().query("SELECT item, step FROM answers WHERE job = $1 AND digest = $2 "
                                   "AND source = 1 ORDER BY number LIMIT 1",
                                   store.job, key.digest);
        if (row->next()) {
            giver = {key.digest, row->text(0), row->text(1)};
            row.reset();
            found = answers_of_item(store, giver);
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

bool offer_answers_of(store_backend& store, std::int64_t other_job) {
    store.database().run(
        "INSERT INTO answers (job, source, passed, digest, item, step, answer) "
        "SELECT $1, 1, passed, digest, item, step, answer FROM answers WHERE job = $2 "
        "ORDER BY number",
        store.job, other_job);
    return store.database().run("SELECT 1 FROM answers WHERE job = $1 LIMIT 1", other_job) != 0;
}

} // namespace reprise::detail
