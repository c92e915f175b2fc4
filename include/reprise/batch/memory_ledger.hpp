// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/batch_ledger.hpp>

namespace reprise {

/// The status of one record.
struct batch_result {
    std::string id;                              ///< As given to `add`.
    bool ended = false;                          ///< Whether it has passed, or was given up.
    std::optional<json::value> value;            ///< Set only if an answer passed.
    stop_reason stop = stop_reason::none;        ///< Why it was given up, if it was.
    exhaustion action = exhaustion::return_last; ///< If it was given up.
    std::vector<attempt_record> attempts;        ///< Every run, the successful one too.
    token_usage usage;                           ///< Of all of them.
    json::object recovery;                       ///< `_recovery`; empty for a clean record.

    /// Under `exhaustion::return_last`: the last text that failed validation, if any.
    std::optional<std::string> last_invalid_output;

    /// As in `valid_output`. Only `ask_batch` fills them in.
    std::vector<quote> quotes;

    /// The same.
    field_probabilities probabilities;
};

/// A ledger that lasts as long as the object. One thread at a time.
class memory_ledger : public batch_ledger {
public:
    /// `validation` and `time` give `_recovery` its validator's name and its timestamp.
    explicit memory_ledger(std::string validation = "validator",
                           std::shared_ptr<clock> time = steady_clock());

    /// Adds an open record. Ids need not be distinct.
    void add(std::string id, model_request request);

    /// One for each record, in the order of `add`.
    const std::vector<batch_result>& results() const& noexcept { return results_; }

    /// The same, moved out.
    std::vector<batch_result> results() && noexcept { return std::move(results_); }

    asio::awaitable<std::vector<batch_record>> open_records(std::int64_t after_number,
                                                            std::size_t limit) override;
    asio::awaitable<std::vector<batch_record>>
    find_records(std::vector<std::int64_t> numbers) override;
    asio::awaitable<std::string> load_state() override;
    asio::awaitable<void> commit(std::vector<batch_update> updates,
                                 std::optional<std::string> state) override;

private:
    void copy_if_open(std::size_t index, std::vector<batch_record>& into) const;
    void apply(batch_update update);

    std::string validation_;
    std::shared_ptr<clock> time_;
    std::vector<model_request> requests_;
    std::vector<batch_result> results_;
    std::string state_;
};

} // namespace reprise
