// SPDX-License-Identifier: BSL-1.0

#include "config/steps/llm_reader.hpp"

#include <reprise/llm/batch_api.hpp>
#include <reprise/steps/llm_step.hpp>

#include "config/environment_reader.hpp"
#include "config/price_reader.hpp"
#include "config/steps/examples_reader.hpp"
#include "config/steps/request_reader.hpp"
#include "config/steps/step_kinds.hpp"
#include "llm/protocols/providers.hpp"
#include "llm/request/request_additions.hpp"
#include "llm/request/request_flaws.hpp"
#include "steps/bad_setting.hpp"
#include "steps/step_runtime.hpp"

namespace reprise::config {
namespace {

class unreached_backend final : public backend {
public:
    unreached_backend(std::string name, std::optional<detail::endpoint> to)
        : name_(std::move(name)), to_(std::move(to)) {}

    const std::string& name() const noexcept override { return name_; }

    asio::awaitable<backend_reply> send(const model_request&, std::string_view) override {
        throw std::logic_error("a workflow that was only checked cannot call " + name_);
    }

    bool honours(request_feature feature) const noexcept override {
        return to_ && to_->speaks->has(feature);
    }

    std::optional<failure> objection_to(const model_request& request) const override {
        return to_ ? to_->speaks->objection_to(*to_, request) : std::nullopt;
    }

private:
    std::string name_;
    std::optional<detail::endpoint> to_;
};

const words& connection_keys() {
    static const words keys{"model",
                            "base_url",
                            "api_key_env",
                            "allow_insecure_http",
                            "requests_per_minute",
                            "tokens_per_minute",
                            "structured_output",
                            "accept_finish_reasons",
                            "api",
                            "extra",
                            "headers"};
    return keys;
}

json::object read_extra(const node& field) {
    field.as_map();
    json::object extra = field.to_json().as_object();
    if (text::contains(to_json_text(extra), "${")) {
        field.fail("it takes no variables");
    }
    if (const auto flaw = detail::flaw_in_additions(extra, {})) {
        field.fail(detail::refusal_in(*flaw).message);
    }
    return extra;
}

/// `written` gives what the file itself says of variables.
void refuse_written_key(const node& header, const environment& written) {
    const std::string in_the_file = expand_from_process(header, written, false);
    if (!detail::with_keys_of({{header.key, in_the_file}}, detail::secret()).values().empty()) {
        header.fail("a key may not be written in the file, which is stored with the job; write "
                    "${NAME}, and set that in the environment");
    }
}

void refuse_keys_through_env(const node& headers, const node* env) {
    auto written = read_environment(env, [](const std::string&) { return std::string(); }, false);
    for (const auto& header : headers.as_map()) {
        refuse_written_key(header, [&](const std::string& name) { return written[name]; });
    }
}

/// `outside` gives the variables; without it, they are left out.
detail::header_map read_headers(const node& field, const environment* outside) {
    const environment none = [](const std::string&) { return std::string(); };
    detail::header_map headers;
    for (const auto& header : field.as_map()) {
        if (text::contains(header.as_text(), "${item")) {
            header.fail("a header takes variables of the environment, and not the item's");
        }
        refuse_written_key(header, none);
        headers[header.key] =
            expand_from_process(header, outside != nullptr ? *outside : none, outside != nullptr);
        if (const auto flaw = detail::flaw_in_additions({}, headers)) {
            header.fail(detail::refusal_in(*flaw).message);
        }
    }
    return headers;
}

model_options read_model_options(const node& settings, const environment* outside = nullptr) {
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
        } else if (field.key == "allow_insecure_http") {
            options.allow_insecure_http = field.as_bool();
        } else if (field.key == "requests_per_minute") {
            options.limits.requests_per_minute = field.as_number(0.001, 1e12);
        } else if (field.key == "tokens_per_minute") {
            options.limits.tokens_per_minute = field.as_number(1, 1e12);
        } else if (field.key == "api") {
            const bool is_chat = field.as_word({"chat", "responses"}) == "chat";
            options.api = is_chat ? openai_api::chat : openai_api::responses;
        } else if (field.key == "extra") {
            options.extra = read_extra(field);
        } else if (field.key == "headers") {
            options.headers = read_headers(field, outside);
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

std::string_view provider_in(const node& name) {
    return std::string_view(name.written).substr(0, name.written.find('/'));
}

bool are_neighbours(const node& settings, const node& name, const node& other_settings) {
    const auto address = [](const node& of) {
        return of.find("base_url") != nullptr ? of.at("base_url").written : "";
    };
    return provider_in(settings.at("model")) == provider_in(name) &&
           address(settings) == address(other_settings);
}

/// A model's address and key are its own. What is added to its requests goes on only to a model of
/// the same provider at the same address.
node settings_of_fallback(const node& other, const node& llm) {
    const bool is_neighbour =
        are_neighbours(llm, other.is_map() ? other.at("model") : other, other);
    node shared = llm;
    std::erase_if(shared.children, [&](const node& field) {
        return !is_neighbour || !text::is_one_of(field.key, {"api", "extra", "headers"});
    });
    return other.is_map() ? other.over(&shared) : shared;
}

void check_keys(const node& name, const node* settings, model_options options,
                build_context& build) {
    const auto variables = variables_for_models(detail::access::runtime(build.scope)->surroundings);
    const node* headers = settings != nullptr ? settings->find("headers") : nullptr;
    for (const auto& header : headers != nullptr ? headers->as_map() : std::span<const node>()) {
        // A variable that is not set yet may come to hold a key.
        const environment or_a_key = [&](const std::string& variable) {
            const std::string value = variables(variable);
            return value.empty() ? std::string(detail::secret::least_size, 'x') : value;
        };
        options.headers[header.key] = expand_from_process(header, or_a_key, false);
    }
    const node* address = settings != nullptr ? settings->find("base_url") : nullptr;
    const node& place = address != nullptr ? *address : name;
    const std::string advice =
        place.checked([&] { return detail::check_key_route(name.written, options, variables); });
    if (!advice.empty()) {
        build.source->note(text::concat(place.place(), ": ", advice));
    }
}

model with_fallback_models(model asked, const node& llm, build_context& build) {
    const node* others = llm.find("fallback_models");
    for (const auto& other : others != nullptr ? others->as_several() : std::span<const node>()) {
        if (other.is_map()) {
            other.allow(connection_keys());
        }
        const node settings = settings_of_fallback(other, llm);
        asked = asked.with_fallback(
            read_model(other.is_map() ? other.at("model") : other, &settings, build));
    }
    return asked;
}

/// A gateway's key in `defaults` must not follow a step to another provider or address.
void check_inherited_additions(const node& llm, const node& document) {
    const node* shared =
        document.find("defaults") != nullptr ? document.at("defaults").find("llm") : nullptr;
    if (shared == nullptr) {
        return;
    }
    const bool has_model = shared->find("model") != nullptr;
    const node usual = has_model ? *shared : shared->over(&llm);
    if (are_neighbours(usual, llm.at("model"), llm)) {
        return;
    }
    if (const node* key = shared->find("api_key_env");
        key != nullptr && key->line == llm.at("api_key_env").line &&
        key->written == llm.at("api_key_env").written) {
        llm.at("model").fail("the api_key_env in defaults goes with the provider and the address "
                             "there; give this step its own");
    }
    for (const char* key : {"extra", "headers"}) {
        if (const node* given = shared->find(key); given != nullptr && !given->children.empty() &&
                                                   given->line == llm.at(key).line &&
                                                   given->to_json() == llm.at(key).to_json()) {
            llm.at("model").fail(
                text::concat("the ", key, " in defaults go with ", usual.at("model").written,
                             " at its address there; give this step its own, or ", key, ": {}"));
        }
    }
}

void check_batch(const node& llm) {
    if (const node* others = llm.find("fallback_models")) {
        others->fail(
            "a batch goes to one model; use on_failure with an llm step to fall back online");
    }
    if (!supports_batch(llm.at("model").written)) {
        llm.at("model").fail(text::concat("run_mode: batch is unsupported for ",
                                          llm.at("model").written,
                                          "; it needs an openai/, anthropic/ or gemini/ model"));
    }
    const model_request request = read_request_settings(llm);
    for (const auto& [key, streams] :
         {std::pair("stream", request.stream), std::pair("abort_early", request.abort_early),
          std::pair("first_token_timeout", request.first_token_timeout.has_value())}) {
        if (streams) {
            llm.at(key).fail("a batch cannot be streamed");
        }
    }
}

} // namespace

words llm_keys() {
    return connection_keys() + request_keys() +
           words{"examples", "fallback_models", "run_mode", "poll_interval", "online_after"};
}

void check_llm_block(const node& llm) {
    llm.allow(llm_keys());
    read_model_options(llm);
    read_request_settings(llm);
    for (const char* key : {"poll_interval", "online_after"}) {
        if (const node* span = llm.find(key)) {
            span->as_duration(false);
        }
    }
}

model unreached_model(std::string name) {
    return model(std::make_shared<unreached_backend>(std::move(name), std::nullopt));
}

model read_model(const node& name, const node* settings, build_context& build) {
    const auto& around = detail::access::runtime(build.scope)->surroundings;
    const environment outside = [&](const std::string& variable) {
        return around.variables.contains(variable) ? around.variables.at(variable)
                                                   : around.outside(variable);
    };
    auto options = settings != nullptr
                       ? read_model_options(*settings, build.models ? &outside : nullptr)
                       : model_options();
    const std::string& written = name.as_name();
    const auto provider = provider_in(name);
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
            set->fail(no_key_in_file);
        }
    }
    if (const node* headers = settings != nullptr ? settings->find("headers") : nullptr) {
        refuse_keys_through_env(*headers, build.document->find("env"));
    }
    // An address in `env` is the file's word, as a `base_url` is, and not the process's.
    if (const auto in_env = around.variables.find(detail::base_variable_of(provider));
        in_env != around.variables.end() && options.base_url.empty()) {
        options.base_url = detail::base_url_from(provider, in_env->second);
    }
    // A stored job must stay open to a repair of its file. It is refused when it is run.
    if (!build.source->is_from_store) {
        check_keys(name, settings, options, build);
    }
    const auto prices = prices_of(name, build);
    if (!build.models) {
        const node* api = settings != nullptr ? settings->find("api") : nullptr;
        auto to = (api != nullptr ? *api : name).checked([&] {
            return detail::unreached_endpoint(written, options);
        });
        return model(std::make_shared<unreached_backend>(written, std::move(to)));
    }
    // Only through `env` can a secret get into a prompt.
    for (const auto& known : detail::access::runtime(build.scope)->keys.values()) {
        const auto holds_it = [&](const auto& entry) {
            return text::contains(entry.second, known);
        };
        if (std::ranges::any_of(around.variables, holds_it)) {
            options.secrets.push_back(known);
        }
    }
    model found = name.checked([&] { return build.models->model(written, options); });
    build.gates.emplace(text::concat(written, " ", options.base_url), found.gate());
    return prices ? found.with_prices(*prices) : found;
}

step read_llm_step(const step_draft& draft, build_context& build) {
    const node& llm = draft.body;
    check_llm_block(llm);
    const model first = read_model(llm.at("model"), &llm, build);
    if (!build.source->is_from_store) {
        check_inherited_additions(llm, *build.document);
    }
    if (draft.as_batch) {
        check_batch(llm);
    }
    llm_step_options options(with_fallback_models(first, llm, build), "");
    read_request(llm, build, options);
    options.validate = draft.validate;
    if (const node* allows = draft.settings.find("allow_empty")) {
        options.request.allow_empty = allows->as_bool();
    }
    if (const node* interval = llm.find("poll_interval")) {
        options.poll_interval = interval->as_duration(false);
    }
    if (const node* patience =
            (llm.find("online_after") != nullptr ? llm : draft.settings).find("online_after")) {
        options.online_after = patience->as_duration(false);
        if (!draft.as_batch && build.scope.has_item) {
            build.source->warn(*patience,
                               "this step is online anyway; for batches, add run_mode: batch");
        }
    }
    options.as_batch = draft.as_batch && build.models; // An unreached model offers no batches.
    const node* given = llm.find("examples");
    const auto examples =
        given != nullptr ? read_examples(*given, build, options) : std::vector<node>();
    try {
        return llm_step(build.scope, draft.name, std::move(options), draft.policy);
    } catch (const detail::bad_setting& refusal) {
        if (refusal.setting == "examples" && refusal.index) {
            examples.at(*refusal.index).fail(refusal.cause);
        }
        throw;
    }
}

} // namespace reprise::config
