// SPDX-License-Identifier: BSL-1.0

#include "llm/protocols/providers.hpp"

#include "llm/request/request_additions.hpp"
#include "text/require.hpp"

#include <array>

namespace reprise::detail {
namespace {

struct provider {
    std::string_view name;
    const protocol& (*speaks)() noexcept;
    std::string_view base_url;
    const char* base_variable;
    std::array<const char*, 2> key_variables; // The first that is set wins.
    bool needs_key = true;
};

constexpr std::array<provider, 9> providers{{
    {"anthropic",
     anthropic_protocol,
     "https://api.anthropic.com",
     "ANTHROPIC_BASE_URL",
     {"ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"}},
    {"openai", openai_protocol, "https://api.openai.com/v1", "OPENAI_BASE_URL", {"OPENAI_API_KEY"}},
    {"gemini",
     gemini_protocol,
     "https://generativelanguage.googleapis.com",
     "GOOGLE_GEMINI_BASE_URL",
     {"GOOGLE_API_KEY", "GEMINI_API_KEY"}},
    {"azure", openai_protocol, "", "AZURE_OPENAI_ENDPOINT", {"AZURE_OPENAI_API_KEY"}},
    {"openrouter",
     openai_protocol,
     "https://openrouter.ai/api/v1",
     "OPENROUTER_BASE_URL",
     {"OPENROUTER_API_KEY"}},
    {"groq", openai_protocol, "https://api.groq.com/openai/v1", nullptr, {"GROQ_API_KEY"}},
    {"llamacpp",
     openai_protocol,
     "http://127.0.0.1:8080/v1",
     "LLAMACPP_BASE_URL",
     {"LLAMA_API_KEY"},
     false},
    {"ollama", ollama_protocol, "http://localhost:11434", "OLLAMA_HOST", {}, false},
    {"vllm", openai_protocol, "http://localhost:8000/v1", nullptr, {"VLLM_API_KEY"}, false},
}};

const provider& find_provider(std::string_view model_name) {
    const auto slash = model_name.find('/');
    const auto* found = std::ranges::find(providers, model_name.substr(0, slash), &provider::name);
    if (found == providers.end() || slash == std::string_view::npos ||
        slash + 1 == model_name.size()) {
        throw std::invalid_argument(text::concat(
            "the model '", model_name,
            "' must be written PROVIDER/MODEL, with one of: ", text::join(provider_names(), ", ")));
    }
    return *found;
}

/// Empty unless the provider's variable is set.
std::string base_url_in(const environment& variables, const provider& from) {
    return from.base_variable != nullptr ? base_url_from(from.name, variables(from.base_variable))
                                         : "";
}

struct credential {
    std::string value;
    std::string source;
};

/// The first that is set.
credential read_key(const std::vector<std::string>& names, const environment& variables) {
    for (const auto& name : names) {
        if (std::string value(text::trim(variables(name))); !value.empty()) {
            return {std::move(value), name};
        }
    }
    return {};
}

std::vector<std::string> usual_key_names(const provider& from) {
    std::vector<std::string> names;
    std::ranges::copy_if(from.key_variables, std::back_inserter(names),
                         [](const char* name) { return name != nullptr; });
    return names;
}

/// Whether the provider's usual key is meant for that origin.
bool is_usual_origin(const provider& from, const http::origin& there,
                     const environment& variables) {
    const std::string set = base_url_in(variables, from);
    if (!set.empty() && http::parse_url(set, from.base_variable).origin == there) {
        return true;
    }
    const auto is_under = [&](std::string_view domain) {
        return there.tls && there.host.ends_with(text::concat(".", domain));
    };
    if (from.name == "azure") {
        return is_under("openai.azure.com") || is_under("cognitiveservices.azure.com") ||
               is_under("services.ai.azure.com");
    }
    const http::origin own = http::parse_url(from.base_url, from.name).origin;
    return there == own || is_under(own.host);
}

/// Empty where the server gets no key.
credential find_key(const provider& from, bool is_usual, const model_options& options,
                    const environment& variables) {
    if (!options.api_key.empty()) {
        return {std::string(text::trim(options.api_key)), "api_key"};
    }
    if (!options.api_key_env.empty()) {
        return read_key({options.api_key_env}, variables);
    }
    credential usual = read_key(usual_key_names(from), variables);
    return is_usual || usual.value.size() < secret::least_size ? usual : credential();
}

std::string advice_on_key(const provider& from, const http::origin& there) {
    return text::concat(text::join(usual_key_names(from), " or "), " is not sent to ",
                        there.to_string(),
                        "; if that server needs a key, name its variable in api_key_env");
}

void refuse_keys_in_the_clear(const http::origin& there, bool has_key,
                              const model_options& options) {
    has_key = has_key || !with_keys_of(options.headers, secret()).values().empty();
    require(!has_key || !there.is_in_the_clear() || options.allow_insecure_http,
            in_the_clear_message(there));
}

http::url find_base(const provider& from, const model_options& options,
                    const environment& variables) {
    const std::string set = base_url_in(variables, from);
    const char* source =
        options.base_url.empty() && from.base_variable != nullptr ? from.base_variable : "base_url";
    const std::string_view usual = set.empty() ? from.base_url : set;
    require(!options.base_url.empty() || !usual.empty(),
            text::concat(from.name, " needs its address: set ", source));
    http::url base = http::parse_url(options.base_url.empty() ? usual : options.base_url, source);
    require(base.credentials.empty(),
            text::concat(source, " may not hold a user name or a password"));
    return base;
}

/// Azure's endpoint is the bare resource. With a version, the deployment is part of the path.
void complete_azure_url(endpoint& to, const environment& variables) {
    const std::string version = variables("OPENAI_API_VERSION");
    if (!text::contains(to.base.path, "/openai/")) {
        to.base.path += to.base.path.ends_with("/openai") ? "" : "/openai";
        const bool versioned = to.speaks == &openai_protocol() &&
                               (!version.empty() || text::contains(to.base.query, "api-version="));
        to.base.path += versioned ? "/deployments/" + http::percent_encode(to.model) : "/v1";
    }
    if (text::contains(to.base.path, "/deployments/") && to.base.query.empty() &&
        !version.empty()) {
        to.base.query = "api-version=" + http::percent_encode(version);
    }
}

bool is_at_azure(const endpoint& to) {
    return to.provider == "azure" || to.base.origin.host.ends_with(".azure.com") ||
           text::contains(to.base.path, "/openai/deployments/");
}

const schema_limits& schema_limits_at(const endpoint& to) {
    if (to.provider == "gemini" || to.provider == "anthropic") {
        return to.provider == "gemini" ? gemini_schema_limits() : anthropic_schema_limits();
    }
    if (text::is_one_of(to.provider, {"llamacpp", "ollama", "vllm"})) {
        return grammar_schema_limits();
    }
    if (is_at_azure(to)) {
        return azure_schema_limits();
    }
    return to.model.starts_with("ft:") ? fine_tuned_schema_limits() : openai_schema_limits();
}

void add_key_header(endpoint& to, const credential& key) {
    if (to.provider == "gemini") {
        to.headers.emplace_back("x-goog-api-key", key.value);
    } else if (to.provider == "anthropic" && key.source != "ANTHROPIC_AUTH_TOKEN") {
        to.headers.emplace_back("x-api-key", key.value);
    } else if (is_at_azure(to)) {
        to.headers.emplace_back("api-key", key.value);
    } else {
        to.headers.emplace_back("Authorization", "Bearer " + key.value);
    }
}

void require_one_line(std::string_view value, std::string_view source) {
    require(std::ranges::none_of(
                value, [](char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7F; }),
            text::concat(
                source, " holds a line break or a control character, which a header cannot carry"));
}

} // namespace

std::vector<std::string_view> provider_names() {
    std::vector<std::string_view> names;
    std::ranges::transform(providers, std::back_inserter(names), &provider::name);
    return names;
}

std::vector<std::string> key_variables() {
    std::vector<std::string> names;
    for (const auto& one : providers) {
        std::ranges::move(usual_key_names(one), std::back_inserter(names));
    }
    return names;
}

std::string base_variable_of(std::string_view provider_name) {
    const auto* found = std::ranges::find(providers, provider_name, &provider::name);
    return found != providers.end() && found->base_variable != nullptr ? found->base_variable : "";
}

std::string base_url_from(std::string_view provider_name, std::string_view value) {
    if (provider_name != "ollama" || text::trim(value).empty()) {
        return std::string(value);
    }
    // OLLAMA_HOST is also where its server listens, as in `0.0.0.0`, `:8080` or `box:8080`.
    value = text::trim(value);
    const auto mark = value.find("://");
    const auto rest = value.substr(mark == std::string_view::npos ? 0 : mark + 3);
    std::string host(rest.substr(0, rest.find('/')));
    const auto path = rest.substr(host.size());
    if (std::ranges::count(host, ':') > 1 && !host.starts_with('[')) {
        host = text::concat("[", host, "]");
    }
    const auto colon = host.ends_with(']') ? std::string::npos : host.rfind(':');
    const char* usual_port = mark == std::string_view::npos ? ":11434" : "";
    const std::string port = colon == std::string::npos ? usual_port : host.substr(colon);
    host = host.substr(0, colon);
    return text::concat(mark == std::string_view::npos ? "http" : value.substr(0, mark), "://",
                        text::is_one_of(host, {"", "0.0.0.0", "[::]"}) ? "localhost" : host, port,
                        path);
}

std::string in_the_clear_message(const http::origin& there) {
    return text::concat("a key would go to ", there.to_string(),
                        " unencrypted; use https://, or set allow_insecure_http: true");
}

std::string check_key_route(std::string_view model_name, const model_options& options,
                            const environment& variables) {
    const provider& from = find_provider(model_name);
    if (options.base_url.empty() &&
        (from.base_variable == nullptr || variables(from.base_variable).empty())) {
        return {};
    }
    const http::origin there = find_base(from, options, variables).origin;
    const credential key =
        find_key(from, is_usual_origin(from, there, variables), options, variables);
    const bool is_still_unset = key.value.empty() && !options.api_key_env.empty();
    refuse_keys_in_the_clear(there, is_still_unset || key.value.size() >= secret::least_size,
                             options);
    const bool is_withheld = key.value.empty() && options.api_key_env.empty() &&
                             !read_key(usual_key_names(from), variables).value.empty();
    return is_withheld ? advice_on_key(from, there) : "";
}

std::string_view provider_of(std::string_view model_name) {
    return find_provider(model_name).name;
}

endpoint find_endpoint(std::string_view model_name, const model_options& options,
                       const environment& variables) {
    const provider& from = find_provider(model_name);
    http::url base = find_base(from, options, variables);
    const bool is_usual = is_usual_origin(from, base.origin, variables);
    const credential key = find_key(from, is_usual, options, variables);
    const bool is_named = !options.api_key_env.empty();
    require(
        !key.source.empty() || !(is_named || (is_usual && from.needs_key)),
        text::concat(model_name, " needs a key: set ",
                     is_named ? options.api_key_env : text::join(usual_key_names(from), " or ")));
    require_one_line(key.value, key.source);
    refuse_keys_in_the_clear(base.origin, key.value.size() >= secret::least_size, options);
    endpoint to{std::string(model_name),
                std::string(from.name),
                std::string(model_name.substr(from.name.size() + 1)),
                &from.speaks(),
                std::move(base),
                {},
                secret(key.value),
                options.structured_output};
    if (options.api == openai_api::responses) {
        require(to.speaks == &openai_protocol(),
                text::concat(to.provider, " does not speak OpenAI's Responses"));
        to.speaks = &responses_protocol();
    }
    if (to.provider == "azure") {
        complete_azure_url(to, variables);
    }
    to.may_carry_keys = !to.base.origin.is_in_the_clear() || options.allow_insecure_http;
    if (!is_usual && key.source.empty() && from.key_variables[0] != nullptr) {
        to.key_advice = advice_on_key(from, to.base.origin);
    }
    to.takes = &schema_limits_at(to);
    to.accepted_reasons = options.accept_finish_reasons;
    if (!key.value.empty()) {
        add_key_header(to, key);
    }
    // The later version refuses any temperature.
    if (to.provider == "anthropic") {
        to.headers.emplace_back("anthropic-version", "2023-06-01");
    }
    for (const auto& [variable, header] : {std::pair("OPENAI_ORG_ID", "OpenAI-Organization"),
                                           std::pair("OPENAI_PROJECT_ID", "OpenAI-Project")}) {
        if (const std::string value(text::trim(variables(variable)));
            to.provider == "openai" && is_usual && !value.empty()) {
            require_one_line(value, variable);
            to.headers.emplace_back(header, value);
        }
    }
    if (const auto flaw = flaw_in_additions(options.extra, options.headers)) {
        throw std::invalid_argument(flaw->message);
    }
    to.extra = options.extra;
    merge_headers(options.headers, to.headers);
    to.key = with_keys_of(options.headers, std::move(to.key));
    for (const auto& other : options.secrets) {
        to.key.add(other);
    }
    return to;
}

endpoint unreached_endpoint(std::string_view model_name, model_options options) {
    options.api_key = "none";
    options.base_url = "https://unreached.invalid";
    return find_endpoint(model_name, options, [](const std::string&) { return std::string(); });
}

} // namespace reprise::detail

std::vector<std::string> reprise::key_variables_for(std::string_view model_name) {
    const auto& from = detail::find_provider(model_name);
    return from.needs_key ? detail::usual_key_names(from) : std::vector<std::string>();
}
