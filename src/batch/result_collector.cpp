// SPDX-License-Identifier: BSL-1.0

#include "batch/result_collector.hpp"

#include "batch/record_updates.hpp"
#include "llm/model_events.hpp"

#include <numeric>

namespace reprise::detail {

result_collector::result_collector(batch_job& job, const submission& sent, batch_info info,
                                   batch_spool& spool)
    : job_(&job), sent_(&sent), info_(std::move(info)), spool_(&spool),
      answered_(sent.members.size()) {}

asio::awaitable<bool> result_collector::collect() {
    co_await read_files();
    for (retry_state downloads(job_->call_policy); answers_are_overdue() && !is_someone_elses();) {
        const failure error(failure_kind::invalid_response,
                            text::concat("the provider counts ", std::to_string(info_.succeeded),
                                         " that succeeded, but none of them can be read"));
        const std::string purpose = "download the results of batch " + sent_->id;
        const auto decision = downloads.on_failure(error, job_->time().now());
        job_->announce_failed_call(purpose, downloads.attempts().back().number, error);
        if (!decision.retry()) {
            throw failure_error(error.kind,
                                text::concat("cannot ", purpose, ": ", error.message,
                                             ". The batch stays open, to be asked for again; only "
                                             "abandoning it pays for its records again"));
        }
        co_await job_->sleep(decision.delay);
        info_ = co_await job_->poll(sent_->id);
        co_await read_files();
    }
    // A file can be cut between two lines without a sign. Another download is free and another
    // batch is not, so an id is missing only when a further download has brought nothing new.
    while (seen_ < answered_.size()) {
        const std::size_t before = seen_;
        co_await read_files();
        if (seen_ == before) {
            break;
        }
    }
    if (is_someone_elses()) {
        co_return false;
    }
    if (info_.lost > 0) {
        co_await count_lost_answers();
    }
    co_await fail_the_rest();
    co_return true;
}

asio::awaitable<void> result_collector::count_lost_answers() const {
    std::vector<std::int64_t> worst;
    for (std::size_t next = 0; next < sent_->members.size();) {
        std::vector<std::int64_t> numbers;
        for (; next < sent_->members.size() && numbers.size() < batch_page_size; ++next) {
            numbers.push_back(sent_->members[next].number);
        }
        const auto records = co_await job_->ledger.find_records(std::move(numbers));
        for (const auto& record : records) {
            model_request request = sent_request(job_->options.policy, record);
            worst.push_back(job_->worst_case(request, {}));
        }
    }
    const std::int64_t lost = std::min<std::int64_t>(info_.lost, std::ssize(worst));
    std::ranges::sort(worst, std::greater());
    job_->settle_unreported(lost,
                            std::accumulate(worst.begin(), worst.begin() + lost, std::int64_t{0}));
    trace_model_warning(
        job_->options.trace, job_->api->name(),
        text::concat("batch ", sent_->id, " (", info_.status, ") counts ", std::to_string(lost),
                     " answers, but gives none. They may be billed, and are asked for again"));
}

bool result_collector::is_someone_elses() const {
    return seen_ == 0 && saw_strangers_ && !saw_own_tag_ &&
           sent_->known != submission::proof::certain;
}

bool result_collector::answers_are_overdue() const {
    return info_.succeeded > 0 && !saw_answer_ &&
           (seen_ == 0 || info_.lacks_answers || saw_unreadable_file_);
}

asio::awaitable<void> result_collector::read_files() {
    saw_unreadable_file_ = false;
    for (const std::string& file : info_.result_files) {
        const auto step = [&](int attempt) { return download(file, attempt); };
        const auto whole =
            co_await job_->call<void>("download the results of batch " + sent_->id, step);
        whole.value();
        own_lines_ = 0;
        co_await read_spool();
        saw_unreadable_file_ = saw_unreadable_file_ || own_lines_ == 0;
        co_await spool_->clear();
    }
}

asio::awaitable<outcome<void>> result_collector::download(const std::string& file, int attempt) {
    co_await spool_->clear();
    auto result = co_await job_->api->download(file, *spool_);
    if (!result || spool_->size() == 0) {
        co_return result;
    }
    // A file that ends within a line was probably cut. If it always does, that is how it is.
    constexpr int doubting_attempts = 2;
    const std::string last = co_await spool_->read(spool_->size() - 1);
    if (!last.ends_with('\n') && !last.ends_with('}') && attempt <= doubting_attempts &&
        attempt < job_->call_policy.max_runs()) {
        co_return failure(failure_kind::network, "the file ends in the middle of a line");
    }
    co_return result;
}

asio::awaitable<void> result_collector::read_spool() {
    // No answer is this long; what is kept of such a line is unreadable, and is passed over.
    constexpr std::size_t longest_line = std::size_t{64} << 20U;
    constexpr std::size_t most_page_bytes = std::size_t{8} << 20U;
    std::string line;
    std::size_t page_bytes = 0;
    for (std::uint64_t offset = 0; offset < spool_->size();) {
        const std::string piece = co_await spool_->read(offset);
        offset += piece.size();
        for (std::string_view rest = piece; !rest.empty();) {
            const auto end = rest.find('\n');
            line.append(rest.substr(0, std::min(end, longest_line - line.size())));
            if (end == std::string_view::npos) {
                break;
            }
            rest.remove_prefix(end + 1);
            read_line(line);
            page_bytes += line.size();
            line.clear();
            if (page_.size() >= batch_page_size || page_bytes >= most_page_bytes) {
                page_bytes = 0;
                co_await commit_page();
            }
        }
    }
    read_line(line);
    co_await commit_page();
}

void result_collector::read_line(std::string_view line) {
    batch_line result = job_->api->decode(line);
    const auto index = sent_->index_of(result.custom_id);
    if (!index) {
        saw_strangers_ = saw_strangers_ || !result.custom_id.empty();
        saw_own_tag_ = saw_own_tag_ || text::contains(line, sent_->intent.tag);
        return;
    }
    ++own_lines_;
    saw_answer_ = saw_answer_ || result.reply || result.reply.error().usage() != token_usage();
    if (answered_[*index]) {
        return;
    }
    seen_ += errors_.contains(*index) ? 0U : 1U;
    if (!result.reply && !result.reply.error().output()) {
        errors_.try_emplace(*index, std::move(result.reply).error());
        return;
    }
    answered_[*index] = true;
    errors_.erase(*index);
    page_.try_emplace(sent_->members[*index].number, *index, std::move(result.reply));
}

std::optional<failure> result_collector::failure_of(std::size_t index) {
    if (auto held = errors_.extract(index)) {
        return std::move(held.mapped());
    }
    const auto& refused = info_.refused_lines;
    const auto own = refused.find(static_cast<std::int64_t>(index) + 1);
    if (own != refused.end()) {
        return own->second;
    }
    // A record that only shared a batch with a bad one never ran, and keeps its attempt.
    const auto first = refused.lower_bound(1);
    if (first != refused.end() && std::cmp_less_equal(first->first, answered_.size())) {
        return std::nullopt;
    }
    if (info_.error) {
        return info_.error;
    }
    return failure(failure_kind::missing, text::concat("batch ", sent_->id, " (", info_.status,
                                                       ") has no result for the record"));
}

asio::awaitable<void> result_collector::fail_the_rest() {
    for (std::size_t index = 0; index < answered_.size(); ++index) {
        if (answered_[index]) {
            continue;
        }
        // A record that was cancelled for want of time keeps its attempt.
        if (auto error = failure_of(index);
            error && (job_->time_left() > duration::zero() ||
                      treatment_of(error->kind) != treatment::repeat)) {
            page_.try_emplace(sent_->members[index].number, index, std::move(*error));
        }
        if (page_.size() >= batch_page_size) {
            co_await commit_page();
        }
    }
    co_await commit_page();
}

asio::awaitable<void> result_collector::commit_page() {
    if (page_.empty()) {
        co_return;
    }
    std::vector<std::int64_t> numbers;
    numbers.reserve(page_.size());
    for (const auto& entry : page_) {
        numbers.push_back(entry.first);
    }
    const auto records = co_await job_->ledger.find_records(std::move(numbers));
    record_updates updates(*job_);
    for (const auto& record : records) {
        auto& result = page_.at(record.number);
        if (record.attempts.size() == sent_->members[result.first].failures &&
            !updates.review(record, result.second, sent_->revision)) {
            co_await updates.take(record, std::move(result.second));
        }
    }
    page_.clear();
    co_await updates.commit();
}

} // namespace reprise::detail
