// SPDX-License-Identifier: BSL-1.0

#include "batch/settlement.hpp"

#include "text/require.hpp"

namespace reprise {

unsettled_batch_error::unsettled_batch_error(const std::string& what,
                                             std::vector<std::string> candidates)
    : std::runtime_error(what),
      candidates_(std::make_shared<std::vector<std::string>>(std::move(candidates))) {}

namespace detail {
namespace {

[[noreturn]] void throw_unsettled(const batch_job& job, const submission& sent,
                                  std::string_view reason, std::vector<std::string> ids) {
    job.announce("batch_unsettled", sent, reason);
    throw unsettled_batch_error(
        text::concat("A batch of ", text::count_of(sent.members.size(), "record"),
                     " may have been created at ", job.api->name(), " (", reason,
                     "). It is not sent again, as that could pay twice. Try again later, or look "
                     "in the provider's console and then adopt the batch by its id or say that it "
                     "was never created. Its custom_id values start with ",
                     sent.intent.tag, "."),
        std::move(ids));
}

asio::awaitable<void> adopt(batch_job& job, submission& sent, std::string id,
                            submission::proof known) {
    sent.id = std::move(id);
    sent.known = known;
    co_await job.save();
    job.announce("batch_adopted", sent);
}

} // namespace

asio::awaitable<void> settle_as_told(batch_job& job) {
    const auto& options = job.options;
    auto& open = job.state.open;
    const auto abandoned = std::ranges::find(open, options.abandon_batch, &submission::id);
    if (!options.abandon_batch.empty() && abandoned != open.end()) {
        job.announce("batch_abandoned", *abandoned);
        job.settle_unreported(std::ssize(abandoned->members),
                              std::exchange(abandoned->reserved, 0));
        co_await job.close(*abandoned, false);
    }
    auto sent = std::ranges::find(open, std::string(), &submission::id);
    if (sent == open.end()) {
        sent = std::ranges::find(open, submission::proof::guessed, &submission::known);
    }
    if (sent == open.end()) {
        co_return;
    }
    if (options.never_created) {
        co_await job.close(*sent, true);
    } else if (!options.adopt_batch.empty()) {
        const batch_info info = co_await job.poll(options.adopt_batch);
        // A batch that is still being validated has no count yet.
        const bool fits = info.total == 0 || std::cmp_equal(info.total, sent->members.size());
        require(fits && !job.state.excludes(*sent, info.id) &&
                    (info.tag.empty() || info.tag == sent->intent.tag),
                text::concat("batch ", info.id, " is not the unsettled submission of ",
                             text::count_of(sent->members.size(), "record")));
        co_await adopt(job, *sent, info.id, submission::proof::adopted);
    }
}

asio::awaitable<bool> look_for_batch(batch_job& job, submission& unsettled) {
    const auto found = co_await job.candidates(unsettled);
    if (!found) {
        throw_unsettled(job, unsettled, found.error().message, {});
    }
    if (found->empty()) {
        co_return false;
    }
    // A guess is safe, since the results prove it right or wrong. Those of an ended batch do so
    // now.
    const auto chosen =
        found->size() == 1 ? found->begin() : std::ranges::find(*found, true, &batch_info::ended);
    if (chosen == found->end()) {
        std::vector<std::string> ids;
        std::ranges::transform(*found, std::back_inserter(ids), &batch_info::id);
        const std::string reason = "it could be any of " + text::join(ids, ", ");
        throw_unsettled(job, unsettled, reason, std::move(ids));
    }
    const auto known = chosen->tag == unsettled.intent.tag ? submission::proof::certain
                                                           : submission::proof::guessed;
    co_await adopt(job, unsettled, chosen->id, known);
    co_return true;
}

} // namespace detail
} // namespace reprise
