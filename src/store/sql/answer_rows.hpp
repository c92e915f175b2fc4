// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

/// The portable SQL about models' answers.
namespace reprise::detail {

/// Adds it, or if it has a number, changes whether it passed.
void save_answer(store_backend& store, const stored_answer& answer);

/// The item's answers to the request, the likeliest first, as they were before the call. With
/// `takes_offered`, those of another job become its own: those that had its id, or else some other
/// item's that none has taken.
std::vector<stored_answer> find_answers(store_backend& store, const answer_key& key,
                                        bool takes_offered);

/// Offers all that another job has, and returns whether that is any.
bool offer_answers_of(store_backend& store, std::int64_t other_job);

} // namespace reprise::detail
