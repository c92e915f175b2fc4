// SPDX-License-Identifier: BSL-1.0

#include "config/llm_step.hpp"

#include <reprise/llm/ask.hpp>
#include <reprise/llm/batch_api.hpp>
#include <reprise/workflow/batch_step.hpp>

#include "llm/http_backend.hpp"
#include "llm/providers.hpp"
#include "retry/access.hpp"

namespace reprise::config {
namespace {

const words& connection_keys() {
    static const words keys{"model",
                            "base_url",
                            "api_key_env",
                            "requests_per_minute",
                            "tokens_per_minute",
                            "structured_output",
                            "accept_finish_reasons"};
    return keys;
}

model_options read_model_options(const node& settings) {
    model_options options;
    for (const auto& field : settings.children) {
        if (field.key == "base_url") {
            options.base_url = field.as_name();
            if (!field.checked([&] { return http::parse_url(options.base_url, "it"); })
                     .credentials.empty()) {
                field.fail("it may not hold a user name or a password");
            }
        } else if (field.key == "api_key_env") {
            options.api_key_env = field.as_name();
            if (!std::ranges::all_of(options.api_key_env, text::is_word)) {
                field.fail("expected the name of a variable, not the key itself");
            }
        } else if (field.key == "requests_per_minute") {
            options.limits.requests_per_minute = field.as_number(0.001, 1e12);
        } else if (field.key == "tokens_per_minute") {
            options.limits.tokens_per_minute = field.as_number(1, 1e12);
        } else if (field.key == "structured_output") {
            options.structured_output = field.as_bool();
        } else if (field.key == "accept_finish_reasons") {
            std::ranges::transform(field.as_several(),
                                   std::back_inserter(options.accept_finish_reasons),
                                   &node::as_name);
        }
    }
    return options;
}

model_request read_request_settings(const node& llm) {
    model_request request;
    for (const auto& field : llm.children) {
        if (field.key == "max_tokens") {
            request.max_tokens = field.as_count(1);
        } else if (field.key == "temperature") {
            request.temperature = field.as_number(0, 2);
        } else if (field.key == "stream") {
            request.stream = field.as_bool();
        }
    }
    return request;
}

/// Everything of a step that asks a model, shared by its online and its batch form.
struct model_question {
    std::optional<model> asked;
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
        if (auto flaw = detail::flaw_in(request)) {
            co_return std::move(*flaw);
        }
        co_return request;
    }

    asio::awaitable<outcome<json::value>> ask_online(step_context& context) const {
        auto request = co_await request_for(context);
        if (!request) {
            co_return std::move(request).error();
        }
        auto reply = co_await asked.value().try_call(std::move(*request), context.current);
        if (!reply) {
            co_return std::move(reply).error();
        }
        context.usage += reply->usage;
        co_return co_await judge.judge(std::move(reply->text), context);
    }
};

} // namespace

void check_llm_block(const node& llm) {
    llm.allow(connection_keys() + words{"system", "prompt", "max_tokens", "temperature", "stream",
                                        "fallback_models", "run_mode", "poll_interval"});
    read_model_options(llm);
    read_request_settings(llm);
    if (const node* interval = llm.find("poll_interval")) {
        interval->as_duration(false);
    }
}

std::optional<model> read_model(const node& name, const node* settings, build_context& build) {
    const auto options = settings != nullptr ? read_model_options(*settings) : model_options();
    const std::string& written = name.as_name();
    const auto provider = std::string_view(written).substr(0, written.find('/'));
    if (const auto known = detail::provider_names();
        provider != written && std::ranges::find(known, provider) == known.end()) {
        name.fail(text::concat("unknown provider '", provider, "'", suggestion(provider, known)));
    }
    name.checked([&] { return detail::provider_of(written); });
    if (text::contains(written, "${")) {
        name.fail("a model's name takes no variables");
    }
    if (!options.api_key_env.empty() && build.document->find("env") != nullptr) {
        const node* set = build.document->at("env").find(options.api_key_env);
        if (set != nullptr && !set->as_text().starts_with("${")) {
            set->fail("a key may not stand in the file, which is stored with the job; set it in "
                      "the environment");
        }
    }
    if (!build.models) {
        return std::nullopt;
    }
    model found = name.checked([&] { return build.models->model(written, options); });
    build.gates.emplace(text::concat(written, " ", options.base_url), found.gate());
    for (auto& key : detail::access::routes(found).front().way->secrets()) {
        build.runtime->keys.emplace_back(std::move(key));
    }
    return found;
}

void build_llm_step(const node& llm, const output_judge& judge, bool as_batch, build_context& build,
                    step& made) {
    check_llm_block(llm);
    llm.at("prompt").as_name();
    const node* system = llm.find("system");
    const auto question = std::make_shared<model_question>(model_question{
        read_model(llm.at("model"), &llm, build),
        detail::with_schema(read_request_settings(llm), judge.rules()),
        text_template(llm.at("prompt"), build.scope),
        system != nullptr ? text_template(*system, build.scope) : text_template(), judge,
        std::shared_ptr<const std::vector<std::string>>(build.scope.fields_read,
                                                        &(*build.scope.fields_read)[made.name])});
    if (judge.has_command()) {
        question->settings.fields_read.emplace_back("*");
    }
    if (const node* others = llm.find("fallback_models")) {
        if (as_batch) {
            others->fail(
                "a batch goes to one model; use on_failure with an llm step to fall back online");
        }
        for (const auto& other : others->as_several()) {
            if (other.is_map()) {
                other.allow(connection_keys());
            }
            // The first model's address and key are its own, and are not handed down.
            const auto next = other.is_map() ? read_model(other.at("model"), &other, build)
                                             : read_model(other, nullptr, build);
            if (next) {
                question->asked = question->asked->with_fallback(*next);
            }
        }
        made.policy = made.policy.alternatives(static_cast<int>(others->as_several().size()));
    }
    made.action = [question](step_context& context) { return question->ask_online(context); };
    const bool supported = supports_batch(llm.at("model").written);
    if (as_batch && !supported) {
        llm.at("model").fail(text::concat("run_mode: batch is unsupported for ",
                                          llm.at("model").written,
                                          "; it needs an openai/ or anthropic/ model"));
    }
    if (as_batch && question->settings.stream) {
        llm.at("stream").fail("a batch cannot be streamed");
    }
    // An online step may have items that `dlq retry --run-mode batch` left in a batch.
    if (question->asked && supported && question->asked->fallback_count() == 0 &&
        !question->settings.stream && build.scope.has_item) {
        auto batch = std::make_shared<batch_step>(
            *question->asked,
            [question](step_context& context) { return question->request_for(context); },
            [question](step_context& context, const model_reply& reply) {
                return question->judge.judge(reply.text, context);
            });
        if (const node* interval = llm.find("poll_interval")) {
            batch->poll_interval = interval->as_duration(false);
        }
        batch->takes_new_items = as_batch;
        made.batch = std::move(batch);
    }
}

} // namespace reprise::config
