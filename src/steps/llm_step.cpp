// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/llm_step.hpp>

#include <reprise/llm/ask.hpp>
#include <reprise/llm/batch_api.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "batch/policy_limits.hpp"
#include "llm/reply/answer_checks.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_additions.hpp"
#include "llm/request/request_digest.hpp"
#include "llm/request/request_flaws.hpp"
#include "llm/schema/schema_meaning.hpp"
#include "llm/tool_use/tool_calls.hpp"
#include "steps/bad_setting.hpp"
#include "steps/model_policy.hpp"
#include "steps/output_judge.hpp"
#include "steps/variables/examples.hpp"
#include "steps/variables/request_template.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "validate/validator_rules.hpp"
#include "workflow/task/running_task.hpp"

#include <utility>

namespace reprise {
namespace detail {
namespace {

/// An answer as the store keeps it. The digest of its request says whether it has logprobs.
std::string to_stored(const model_request& request, const judged_text& answer) {
    return request.logprobs
               ? to_json_text(json::object{{"text", answer.text},
                                           {"probabilities", to_json_object(answer.probabilities)}})
               : answer.text;
}

judged_text from_stored(const model_request& request, const std::string& stored) {
    if (!request.logprobs) {
        return judged_text(stored);
    }
    const json::value both = text::read_json(stored).value.value_or(json::value());
    judged_text answer{std::string(text::json_view(both)["text"].string())};
    answer.probabilities = probabilities_in(text::json_view(both)["probabilities"].copy());
    return answer;
}

/// Everything of a step that asks a model, shared by its online and its batch form.
struct model_question {
    model asked;
    request_template wording;
    std::vector<example_turns> examples;
    output_judge judge;
    std::shared_ptr<const std::vector<std::string>> read_later; ///< By the steps after it.

    asio::awaitable<outcome<model_request>> request_for(step_context& context) const {
        auto request = co_await wording.render(context);
        if (!request) {
            co_return request;
        }
        std::ranges::copy(*read_later, std::back_inserter(request->fields_read));
        if (judge.source()) {
            auto source = co_await judge.source_for(context);
            if (!source) {
                co_return std::move(source).error();
            }
            request->source = std::move(*source);
        }
        auto own_turns = std::exchange(request->messages, {});
        for (const example_turns& example : examples) {
            value_files files;
            auto prompt = co_await example.prompt.render(context, files);
            if (!prompt) {
                co_return std::move(prompt).error();
            }
            request->add_example(std::move(*prompt), json::string(example.answer));
        }
        std::ranges::move(own_turns, std::back_inserter(request->messages));
        co_return request;
    }

    /// What a person's correction is kept under. It holds for any model, settings and examples.
    /// An item with no id of its own is known by its position, and by its content.
    std::vector<std::string> digests_of_amended(const model_request& request,
                                                const step_context& context) const {
        model_request question(request.prompt, request.system);
        question.messages.assign(request.messages.begin() + (2 * std::ssize(examples)),
                                 request.messages.end());
        question.attachments = request.attachments;
        std::vector digests{digest_of_question(question, json::string(context.item_id()))};
        if (!text::json_view(context.item())["id"]) {
            digests.push_back(digest_of_question(question, json::array(1, context.item())));
        }
        return digests;
    }

    asio::awaitable<void> keep_amended(step_context& context, std::string text) const {
        // An item that can no longer be asked has nothing to be found by.
        if (const auto request = co_await loaded_request_for(context)) {
            for (const std::string& digest : digests_of_amended(*request, context)) {
                context.keep_answer(digest, text, true);
            }
        }
    }

    asio::awaitable<outcome<model_request>> loaded_request_for(step_context& context) const {
        auto request = co_await request_for(context);
        if (!request) {
            co_return std::move(request).error();
        }
        auto loaded = co_await load_attachments(*request);
        task_of(context).note_attachments(context.step_key(), *request);
        if (!loaded) {
            co_return std::move(loaded).error();
        }
        co_return request;
    }

    asio::awaitable<outcome<json::value>> judge_and_keep(step_context& context,
                                                         const model_request& request,
                                                         const model_reply& reply,
                                                         std::string digest) const {
        judged_text answer(text_with_calls(wording.settings(), reply));
        answer.question = question_behind(answer.text, request);
        answer.probabilities = reply.probabilities;
        std::string stored = to_stored(request, answer);
        auto verdict = co_await judge.judge(std::move(answer), context);
        if (reply.redacted) {
            // It is not kept for reuse, where it would pass for what the model wrote.
            marks_of(context).redacted = "a secret";
            co_return verdict;
        }
        context.keep_answer(digest, std::move(stored), verdict.has_value());
        co_return verdict;
    }

    asio::awaitable<outcome<json::value>> judge_record(step_context& context,
                                                       const model_reply& reply) const {
        auto request = co_await request_for(context);
        expect_attachments(marks_of(context).attachments, request.value());
        std::string digest = request_digest(*access::routes(asked).front().backend, *request);
        co_return co_await judge_and_keep(context, *request, reply, std::move(digest));
    }

    /// An earlier release may have kept what is no answer.
    asio::awaitable<outcome<json::value>>
    judge_stored(step_context& context, const model_request& request, judged_text answer) const {
        if (auto error = settle_text(request, answer.text)) {
            co_return std::move(*error);
        }
        answer.question = question_behind(answer.text, request);
        co_return co_await judge.judge(std::move(answer), context);
    }

    asio::awaitable<outcome<json::value>>
    recall_from(const backend& way, const model_request& request, step_context& context) const {
        const step_context::answer_judge by_rules = [&](const std::string& stored) {
            return judge_stored(context, request, from_stored(request, stored));
        };
        auto recalling = context.recall_answer(request_digest(way, request), by_rules);
        co_return co_await std::move(recalling);
    }

    /// If no answer passes, it fails as that of the first model did.
    asio::awaitable<outcome<json::value>> recall(step_context& context) const {
        auto request = co_await loaded_request_for(context);
        if (!request) {
            co_return std::move(request).error();
        }
        const step_context::answer_judge as_amended = [&](const std::string& text) {
            judged_text answer(text, text);
            answer.is_amended = true;
            return judge.judge(std::move(answer), context);
        };
        const auto digests = digests_of_amended(*request, context);
        for (const std::string& digest : digests) {
            auto recalling = context.recall_answer(digest, as_amended);
            auto found = co_await std::move(recalling);
            if (found) {
                marks_of(context).is_amended = true;
                task_of(context).record.progress.before_amendments.emplace_back(json::object());
                co_return found;
            }
        }
        std::optional<failure> first;
        for (const auto& route : access::routes(asked)) {
            auto found = co_await recall_from(*route.backend, *request, context);
            if (found) {
                co_return found;
            }
            first = first.value_or(found.error());
        }
        co_return std::move(*first);
    }

    asio::awaitable<outcome<json::value>> ask_online(step_context& context) const {
        auto request = co_await loaded_request_for(context);
        if (!request) {
            co_return std::move(request).error();
        }
        const auto chosen = static_cast<std::size_t>(
            std::clamp(context.current.alternative, 0, asked.fallback_count()));
        const backend& way = *access::routes(asked)[chosen].backend;
        // A fallback model whose stored answer is too unlikely is not asked again either.
        if (chosen > 0 && request->logprobs) {
            auto found = co_await recall_from(way, *request, context);
            if (!found && found.error().code == failure_code::low_probability) {
                co_return found;
            }
        }
        std::string digest = request_digest(way, *request);
        const model limited = within_job_limit(asked, context);
        auto reply = co_await limited.try_call(*request, context.current);
        if (!reply) {
            co_return std::move(reply).error();
        }
        context.usage += reply->usage;
        co_return co_await judge_and_keep(context, *request, *reply, std::move(digest));
    }
};

/// Refuses a setting that no provider takes, or that one of the step's models does not.
void check_settings(const std::string& name, const llm_step_options& options, bool has_floor) {
    for (const auto& route : access::routes(options.asked)) {
        if (has_floor && (!route.backend->honours(request_feature::logprobs) ||
                          !options.request.tools.empty())) {
            throw bad_setting(name, "validate.min_probability",
                              text::concat("it needs logprobs, and ", route.backend->name(),
                                           " gives none",
                                           options.request.tools.empty() ? "" : " for tools"));
        }
    }
    model_request sample = options.request;
    if (!options.attach.empty()) {
        sample.attachments.push_back(attachment::from_file(options.attach.front()));
    }
    if (!options.messages_from.empty() || !options.examples.empty()) {
        sample.messages.emplace_back();
    }
    sample.max_tokens.reset(); // Like the temperature, it is judged with each request.
    sample.temperature.reset();
    auto flaw = flaw_in_settings(sample);
    for (const auto& route : access::routes(options.asked)) {
        flaw = flaw ? flaw : refusal_by(*route.backend, sample);
    }
    if (flaw) {
        const violation refused = refusal_in(*flaw);
        throw bad_setting(name, refused.path, refused.message);
    }
}

std::shared_ptr<const model_question> question_of(const step_scope& scope, const std::string& name,
                                                  const llm_step_options& options) {
    const bool has_tools = !options.request.tools.empty();
    output_rules rules = options.validate;
    if (has_tools && !(rules.rules && rules.rules->wants_json())) {
        rules.rules = rules.rules.value_or(validator()).schema(json_schema(true));
    }
    const output_judge judge(rules, scope, name, text_author::model, true);
    model_request settings =
        has_tools ? options.request : with_schema(options.request, judge.rules());
    if (judge.has_command()) {
        settings.fields_read.emplace_back("*");
    }
    request_template wording(std::move(settings), options, scope, name);
    check_settings(name, options, access::rules(judge.rules()).min_probability.has_value());
    auto examples = turns_of_examples(options, wording.prompt(), judge, scope, name);
    const auto& runtime = access::runtime(scope);
    return std::make_shared<model_question>(model_question{options.asked,
                                                           std::move(wording),
                                                           std::move(examples),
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
    if (!access::routes(options.asked).front().backend->batch_interface()) {
        return "the model has no batch interface, as those of openai, anthropic and gemini do";
    }
    if (settings_of(policy).has_deadline_or_hedge()) {
        return no_race_in_batches;
    }
    if (settings_of(policy).has_repair) {
        return no_repair_in_batches;
    }
    if (!options.request.headers.empty()) {
        return "a record of a batch has no headers; give them in the model's options";
    }
    return is_streamed(options.request) ? "a batch cannot be streamed" : "";
}

std::shared_ptr<batch_step> batch_form_of(const std::shared_ptr<const model_question>& question,
                                          const llm_step_options& options) {
    auto batch = std::make_shared<batch_step>(
        question->asked,
        [question](step_context& context) { return question->request_for(context); },
        [question](step_context& context, const model_reply& reply) {
            return question->judge_record(context, reply);
        });
    batch->poll_interval = options.poll_interval;
    batch->online_after = options.online_after;
    batch->takes_new_items = options.as_batch;
    return batch;
}

} // namespace
} // namespace detail

llm_step_options::llm_step_options(model its_model, std::string prompt)
    : asked(std::move(its_model)), request(std::move(prompt)) {}

step llm_step(const step_scope& scope, std::string name, llm_step_options options,
              retry_policy policy) {
    // As a fallback, it runs within an attempt of another step.
    options.request.patience = std::max(options.request.patience,
                                        detail::settings_of(policy).timeout.value_or(duration()));
    const auto question = detail::question_of(scope, name, options);
    const auto bar = detail::bar_to_batches(scope, options, policy);
    if (options.as_batch && !bar.empty()) {
        throw detail::bad_setting(name, "as_batch", std::string(bar));
    }
    detail::access::runtime(scope)->add_secrets_of(options.asked);
    auto& keys = detail::access::runtime(scope)->keys;
    keys = detail::with_keys_of(options.request.headers, std::move(keys));
    policy = detail::policy_for_model(std::move(policy), options.asked);
    step made = question->judge.judged_step(
        std::move(name),
        [question](step_context& context) { return question->ask_online(context); },
        std::move(policy));
    made.recall = [question](step_context& context) { return question->recall(context); };
    made.keep_amended = [question](step_context& context, const std::string& text) {
        return question->keep_amended(context, text);
    };
    made.reason_to_skip = question->wording.use().reason_to_skip();
    made.schema_digest = detail::digest_of_meaning(question->wording.settings().schema.get());
    // An online step may have items that `dlq retry --run-mode batch` left in a batch.
    if (bar.empty()) {
        made.batch = detail::batch_form_of(question, options);
    }
    return made;
}

} // namespace reprise
