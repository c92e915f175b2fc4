// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/batch_options.hpp>

#include <list>

namespace reprise::detail {

/// A record in a batch. Its result is still to be taken while its history is `failures` long.
struct batch_member {
    std::int64_t number = 0;
    std::size_t failures = 0;
};

/// One batch, from just before it is created until all its results are committed.
struct submission {
    /// How the id is known. Only the results can prove that an `adopted` or `guessed` one is right.
    enum class proof : std::uint8_t { certain, adopted, guessed };

    batch_intent intent;
    std::vector<batch_member> members; ///< Ascending, as the lines are.
    std::int64_t cursor_before = -1;
    std::string id; ///< Empty until the provider's answer is stored.
    proof known = proof::certain;
    std::vector<std::string> ruled_out; ///< Batches that proved to be someone else's.
    std::int64_t reserved = 0;          ///< Its worst case in nanodollars, if it has prices.
    std::size_t processed = 0;          ///< Not stored.
    int revision = 0;                   ///< The interface's, as the lines were written. Not stored.

    std::string custom_id(std::int64_t number) const;

    /// The index of the member with that `custom_id`, if any.
    std::optional<std::size_t> index_of(std::string_view wanted) const;
};

/// All that the driver keeps in the ledger besides the records.
struct batch_state {
    std::string model;
    batch_phase phase = batch_phase::initial;
    int round = 0;
    std::int64_t cursor = -1;  ///< The round has sent its records up to this number.
    std::int64_t began_ms = 0; ///< When the first round did, since 1970; zero if it is not known.
    std::list<submission> open;

    /// Forgets a submission. Records that it did not settle go into a later batch.
    void remove(const submission& done, bool rewind);

    /// Whether the batch with this id cannot be that of `unsettled`.
    bool excludes(const submission& unsettled, const std::string& id) const;

    std::string to_text() const;

    /// Whether such a text tells of a batch that is open, or may be.
    static bool has_open(std::string_view stored);

    /// The worst case of its open batches.
    static std::int64_t reserved_in(std::string_view stored);
    /// The model that it was sent to.
    static std::string model_in(std::string_view stored);

    /// Throws `std::runtime_error` for text that `to_text` did not write, and
    /// `std::invalid_argument` if batches of another model are open.
    static batch_state from_text(std::string_view stored, const std::string& model);
};

} // namespace reprise::detail
