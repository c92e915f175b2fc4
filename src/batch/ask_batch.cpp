// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/ask_batch.hpp>

#include <reprise/llm/ask.hpp>

#include "retry/policy_settings.hpp"

namespace reprise {
namespace {

asio::awaitable<outcome<json::value>> ready_verdict(outcome<json::value> verdict) {
    co_return verdict;
}

} // namespace

batch_judge judge_by(validator rules) {
    return [rules = std::move(rules)](const batch_record&, const model_reply& reply) {
        return ready_verdict(detail::judge_reply(reply, rules));
    };
}

asio::awaitable<std::vector<batch_result>> ask_batch(model asked,
                                                     std::vector<batch_request> requests,
                                                     validator rules, batch_options options,
                                                     std::string validation) {
    const auto api = make_batch_api(asked);
    memory_ledger ledger(std::move(validation), detail::settings_of(options.policy).clock);
    for (auto& [id, request] : requests) {
        ledger.add(std::move(id), detail::with_schema(std::move(request), rules));
    }
    options.judge = judge_by(std::move(rules));
    try {
        co_await recover_batch(api, ledger, std::move(options));
    } catch (const refine_exhausted_error&) { // NOLINT(bugprone-empty-catch): the results say it.
    }
    co_return std::move(ledger).results();
}

} // namespace reprise
