// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/ask.hpp>

#include "llm/reply/answer_checks.hpp"
#include "validate/judgement.hpp"

namespace reprise {
namespace detail {

void add_schema(model_request& request, const validator& rules) {
    if (!request.schema && rules.schema() != nullptr) {
        const auto owner = std::make_shared<json_schema>(*rules.schema());
        request.schema = {owner, &owner->document()};
    }
    if (request.abort_early && rules.schema() != nullptr) {
        request.judged_by = *rules.schema();
    }
    request.quotes = access::rules(rules).quotes;
    request.logprobs = request.logprobs || access::rules(rules).min_probability;
    std::ranges::move(rules.fields_read(), std::back_inserter(request.fields_read));
}

model_request with_schema(model_request request, const validator& rules) {
    add_schema(request, rules);
    return request;
}

void show_instead(const model_request& request, std::string_view text) {
    if (request.on_restart) {
        request.on_restart();
    }
    if (request.on_text) {
        request.on_text(text);
    }
}

outcome<valid_output> judge_reply(const model_request& request, const model_reply& reply,
                                  const validator& rules,
                                  const std::function<void(const json::value&)>& convert) {
    const std::string question = question_behind(reply.text, request);
    judgement found(rules, reply.text, {source_of(request), &reply.probabilities, question});
    if (convert && !found.has_findings()) {
        try {
            convert(*found.value());
        } catch (const failure_error& refusal) {
            if (refusal.error().permanent || refusal.error().kind != failure_kind::validation) {
                failure error = refusal.error();
                error.set_output(reply.text);
                error.set_usage(reply.usage);
                return error;
            }
            found.add_complaint(refusal.error().message);
        } catch (...) {
            failure error = to_failure(std::current_exception());
            error.set_usage(reply.usage);
            return error;
        }
    }
    auto verdict = std::move(found).verdict();
    if (!verdict) {
        verdict.error().set_usage(reply.usage);
    }
    return verdict;
}

failure call_left_unrun(const model_reply& reply) {
    failure error(failure_kind::bad_request, "the model called " + reply.calls.front().name +
                                                 ", and ask runs no tools; use run_tools");
    error.set_usage(reply.usage);
    return std::move(error).as_permanent();
}

} // namespace detail

asio::awaitable<answer<json::value>> ask_json(model asked, model_request request, validator rules,
                                              retry_policy policy, trace_scope trace) {
    return detail::ask_validated<json::value>(std::move(asked), std::move(request),
                                              std::move(rules), std::move(policy), std::move(trace),
                                              {});
}

} // namespace reprise
