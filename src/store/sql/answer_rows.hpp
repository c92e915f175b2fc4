// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

/// The portable SQL about models' answers.
namespace reprise::detail {

/// Adds it, or if it has a number, changes whether it passed.
void save_answer(store_backend& store, const stored_answer& answer);

/// Which answers of other jobs a job takes.
enum class reuse_rule : std::uint8_t { none, same_schema, any_schema };

/// The item's answers to the request, the likeliest first, as they were before the call. Those of
/// another job become its own: those that had its id, or else some other item's that none has
/// taken.
std::vector<stored_answer> find_answers(store_backend& store, const answer_key& key,
                                        reuse_rule rule);

/// Gives the step's answers that have no `answer_key::schema` this one.
void set_missing_schema(store_backend& store, const std::string& step, const std::string& schema);

/// For each `answer_key::schema` in the job, how many requests have answers with it.
std::map<std::string, std::int64_t> count_answers(store_backend& store);

/// Offers those that another job has with this `answer_key::schema`.
void offer_answers_of(store_backend& store, std::int64_t other_job, const std::string& schema);

} // namespace reprise::detail
