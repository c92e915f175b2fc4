// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/llm_step.hpp>

#include <reprise/llm/ask.hpp>
#include <reprise/llm/batch_api.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "llm/http_backend.hpp"
#include "steps/bad_setting.hpp"
#include "steps/model_policy.hpp"
#include "steps/output_judge.hpp"

#include <utility>

namespace reprise {
namespace detail {
namespace {

/// Everything of a step that asks a model, shared by its online and its batch form.
struct model_question {
    model asked;
    model_request settings;
    text_template prompt;
    text_template system;
    output_judge judge;
    std::shared_ptr<const std::vector<std::string>> read_later; ///< By the steps after it.

    asio::awaitable<outcome<model_request>> request_for(step_context& context) const {
        value_files files;
        auto user_text = co_await prompt.render(context, files);
        auto system_text = co_await system.render(context, files);
        if (!user_text || !system_text) {
            co_return user_text ? system_text.error() : user_text.error();
        }
        model_request request = settings;
        std::ranges::copy(*read_later, std::back_inserter(request.fields_read));
        request.prompt = std::move(*user_text);
        request.system = std::move(*system_text);
        if (auto flaw = flaw_in(request)) {
            co_return std::move(*flaw);
        }
        co_return request;
    }

    asio::awaitable<outcome<json::value>> ask_online(step_context& context) const {
        auto request = co_await request_for(context);
        if (!request) {
            co_return std::move(request).error();
        }
        auto reply = co_await asked.try_call(std::move(*request), context.current);
        if (!reply) {
            co_return std::move(reply).error();
        }
        context.usage += reply->usage;
        co_return co_await judge.judge(std::move(reply->text), context);
    }
};

std::shared_ptr<const model_question> question_of(const step_scope& scope, const std::string& name,
                                                  const llm_step_options& options) {
    const output_judge judge(options.validate, scope, name, text_author::model);
    model_request settings = with_schema(options.request, judge.rules());
    if (judge.has_command()) {
        settings.fields_read.emplace_back("*");
    }
    auto prompt = from_setting(name, "prompt", [&] {
        require_text(settings.prompt);
        return text_template(std::exchange(settings.prompt, {}), scope);
    });
    auto system = from_setting(
        name, "system", [&] { return text_template(std::exchange(settings.system, {}), scope); });
    const auto& runtime = access::runtime(scope);
    return std::make_shared<model_question>(model_question{options.asked,
                                                           std::move(settings),
                                                           std::move(prompt),
                                                           std::move(system),
                                                           judge,
                                                           {runtime, &runtime->fields_read[name]}});
}

/// Why the step cannot run in batches; empty if it can.
std::string_view bar_to_batches(const step_scope& scope, const llm_step_options& options,
                                const retry_policy& policy) {
    if (!scope.has_item) {
        return "only a step of a map can run as a batch";
    }
    if (options.asked.fallback_count() > 0) {
        return "a batch goes to one model, and this has fallback models";
    }
    if (!access::routes(options.asked).front().way->batch_interface()) {
        return "the model has no batch interface, as those of openai and anthropic do";
    }
    if (settings_of(policy).has_deadline_or_hedge()) {
        return no_race_in_batches;
    }
    return options.request.stream ? "a batch cannot be streamed" : "";
}

std::shared_ptr<batch_step> batch_form_of(const std::shared_ptr<const model_question>& question,
                                          const llm_step_options& options) {
    auto batch = std::make_shared<batch_step>(
        question->asked,
        [question](step_context& context) { return question->request_for(context); },
        [question](step_context& context, const model_reply& reply) {
            return question->judge.judge(reply.text, context);
        });
    batch->poll_interval = options.poll_interval;
    batch->takes_new_items = options.as_batch;
    return batch;
}

} // namespace
} // namespace detail

llm_step_options::llm_step_options(model its_model, std::string prompt)
    : asked(std::move(its_model)), request(std::move(prompt)) {}

step llm_step(const step_scope& scope, std::string name, llm_step_options options,
              retry_policy policy) {
    const auto question = detail::question_of(scope, name, options);
    const auto bar = detail::bar_to_batches(scope, options, policy);
    if (options.as_batch && !bar.empty()) {
        throw detail::bad_setting(name, "as_batch", std::string(bar));
    }
    detail::access::runtime(scope)->add_secrets_of(options.asked);
    policy = detail::policy_for_model(std::move(policy), options.asked);
    step made = question->judge.judged_step(
        std::move(name),
        [question](step_context& context) { return question->ask_online(context); },
        std::move(policy));
    // An online step may have items that `dlq retry --run-mode batch` left in a batch.
    if (bar.empty()) {
        made.batch = detail::batch_form_of(question, options);
    }
    return made;
}

} // namespace reprise
