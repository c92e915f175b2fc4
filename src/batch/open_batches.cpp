// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/open_batches.hpp>

#include "batch/batch_job.hpp"

namespace reprise {
namespace detail {
namespace {

asio::awaitable<open_batch> describe_submission(const batch_job& job, const submission& sent) {
    open_batch described;
    described.phase = job.state.phase;
    described.round = job.state.round;
    described.records = sent.members.size();
    if (sent.id.empty()) {
        const auto found = co_await job.candidates(sent);
        for (const auto& candidate : found.value()) {
            if (candidate.tag == sent.intent.tag) {
                described.info = candidate;
            } else {
                described.candidates.push_back(candidate.id);
            }
        }
    } else if (sent.known == submission::proof::guessed) {
        described.candidates.push_back(sent.id);
    } else {
        described.info = co_await job.poll(sent.id);
    }
    co_return described;
}

asio::awaitable<std::vector<open_batch>> visit_open_batches(std::shared_ptr<batch_api> api,
                                                            batch_ledger& ledger,
                                                            batch_options options, bool cancel) {
    batch_job job(std::move(api), ledger, std::move(options));
    co_await job.load();
    std::vector<open_batch> all;
    for (const auto& sent : job.state.open) {
        open_batch one = co_await describe_submission(job, sent);
        if (cancel && one.info && !one.info->ended) {
            one.info = co_await job.cancel(one.info->id);
        }
        all.push_back(std::move(one));
    }
    co_return all;
}

} // namespace
} // namespace detail

asio::awaitable<std::vector<open_batch>>
list_open_batches(std::shared_ptr<batch_api> api, batch_ledger& ledger, batch_options options) {
    return detail::visit_open_batches(std::move(api), ledger, std::move(options), false);
}

asio::awaitable<std::vector<open_batch>>
cancel_batches(std::shared_ptr<batch_api> api, batch_ledger& ledger, batch_options options) {
    return detail::visit_open_batches(std::move(api), ledger, std::move(options), true);
}

} // namespace reprise
