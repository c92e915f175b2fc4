// SPDX-License-Identifier: BSL-1.0

#include <reprise/batch/ask_batch.hpp>

#include <reprise/llm/ask.hpp>

#include "llm/cost/cost_book.hpp"
#include "llm/cost/worst_case.hpp"
#include "llm/request/attachments.hpp"
#include "llm/tool_use/tool_calls.hpp"
#include "retry/policy/policy_settings.hpp"

namespace reprise {
namespace {

asio::awaitable<outcome<json::value>> ready_verdict(outcome<json::value> verdict) {
    co_return verdict;
}

/// So that the trace names the very content that is sent. A file that cannot be read fails its
/// record later.
asio::awaitable<void> note_digests(model_request& request) {
    const auto all = detail::attachments_of(request);
    for (attachment* one : all) {
        if (one->is_unread() && one->sha256().empty()) {
            const auto loaded = co_await one->load();
            *one = loaded ? attachment::from_file(one->name(), loaded->sha256()) : *one;
        }
    }
}

/// `on_valid` may be empty.
batch_judge judge_and_tell(validator rules,
                           std::function<void(const batch_record&, valid_output)> on_valid) {
    return [rules = std::move(rules), on_valid = std::move(on_valid)](const batch_record& record,
                                                                      model_reply reply) {
        reply.text = detail::text_with_calls(record.request, reply);
        auto verdict = detail::judge_reply(record.request, reply, rules);
        if (!verdict) {
            return ready_verdict(std::move(verdict).error());
        }
        json::value value = std::move(verdict->value);
        if (on_valid) {
            on_valid(record, std::move(*verdict));
        }
        return ready_verdict(std::move(value));
    };
}

} // namespace

batch_judge judge_by(validator rules) {
    return judge_and_tell(std::move(rules), nullptr);
}

asio::awaitable<std::vector<batch_result>> ask_batch(model asked,
                                                     std::vector<batch_request> requests,
                                                     validator rules, batch_options options,
                                                     std::string validation) {
    const auto api = make_batch_api(asked.with_cost_limit(std::nullopt));
    options.prices = options.prices ? options.prices : asked.prices();
    options.limit = options.limit ? options.limit : asked.limit();
    if (auto bar =
            detail::bar_to_cost_limit(detail::access::routes(asked).front().backend->additions());
        bar && detail::is_enforced(options.limit)) {
        throw failure_error(std::move(*bar));
    }
    memory_ledger ledger(std::move(validation), detail::settings_of(options.policy).clock);
    for (auto& [id, request] : requests) {
        co_await note_digests(request);
        // With tools, the rules are about the calls and not about what the model writes.
        ledger.add(std::move(id), request.tools.empty()
                                      ? detail::with_schema(std::move(request), rules)
                                      : std::move(request));
    }
    std::vector<valid_output> evidence(requests.size());
    options.judge = judge_and_tell(std::move(rules), [&](const batch_record& record, auto judged) {
        evidence.at(static_cast<std::size_t>(record.number)) = std::move(judged);
    });
    try {
        co_await recover_batch(api, ledger, std::move(options));
    } catch (const refine_exhausted_error&) { // NOLINT(bugprone-empty-catch): the results say it.
    } catch (const failure_error& error) {
        if (error.error().code != failure_code::cost_limit) {
            throw;
        }
    }
    auto results = std::move(ledger).results();
    for (std::size_t i = 0; i < results.size(); ++i) {
        results[i].quotes = std::move(evidence[i].quotes);
        results[i].probabilities = std::move(evidence[i].probabilities);
    }
    co_return results;
}

} // namespace reprise
