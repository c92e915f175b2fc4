// SPDX-License-Identifier: BSL-1.0

#include "config/llm_reader.hpp"

#include <reprise/llm/batch_api.hpp>
#include <reprise/steps/llm_step.hpp>

#include "config/step_kinds.hpp"
#include "llm/providers.hpp"

namespace reprise::config {
namespace {

class unreached_backend final : public backend {
public:
    explicit unreached_backend(std::string name) : name_(std::move(name)) {}

    const std::string& name() const noexcept override { return name_; }

    asio::awaitable<backend_reply> send(const model_request&, std::string_view) override {
        throw std::logic_error("a workflow that was only checked cannot call " + name_);
    }

private:
    std::string name_;
};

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

model with_fallback_models(model asked, const node& llm, build_context& build) {
    const node* others = llm.find("fallback_models");
    for (const auto& other : others != nullptr ? others->as_several() : std::span<const node>()) {
        if (other.is_map()) {
            other.allow(connection_keys());
        }
        // The first model's address and key are its own, and are not handed down.
        asked = asked.with_fallback(other.is_map() ? read_model(other.at("model"), &other, build)
                                                   : read_model(other, nullptr, build));
    }
    return asked;
}

void check_batch(const node& llm) {
    if (const node* others = llm.find("fallback_models")) {
        others->fail(
            "a batch goes to one model; use on_failure with an llm step to fall back online");
    }
    if (!supports_batch(llm.at("model").written)) {
        llm.at("model").fail(text::concat("run_mode: batch is unsupported for ",
                                          llm.at("model").written,
                                          "; it needs an openai/ or anthropic/ model"));
    }
    if (read_request_settings(llm).stream) {
        llm.at("stream").fail("a batch cannot be streamed");
    }
}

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

model unreached_model(std::string name) {
    return model(std::make_shared<unreached_backend>(std::move(name)));
}

model read_model(const node& name, const node* settings, build_context& build) {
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
        return unreached_model(written);
    }
    model found = name.checked([&] { return build.models->model(written, options); });
    build.gates.emplace(text::concat(written, " ", options.base_url), found.gate());
    return found;
}

step read_llm_step(const step_draft& draft, build_context& build) {
    const node& llm = draft.body;
    check_llm_block(llm);
    const std::string& prompt = llm.at("prompt").as_name();
    const model first = read_model(llm.at("model"), &llm, build);
    if (draft.as_batch) {
        check_batch(llm);
    }
    llm_step_options options(with_fallback_models(first, llm, build), "");
    options.request = read_request_settings(llm);
    options.request.prompt = prompt;
    options.request.system = llm.find("system") != nullptr ? llm.at("system").as_text() : "";
    options.validate = draft.validate;
    if (const node* interval = llm.find("poll_interval")) {
        options.poll_interval = interval->as_duration(false);
    }
    options.as_batch = draft.as_batch && build.models; // An unreached model offers no batches.
    return llm_step(build.scope, draft.name, std::move(options), draft.policy);
}

} // namespace reprise::config
