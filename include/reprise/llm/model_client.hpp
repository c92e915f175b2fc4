// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/http/network_options.hpp>
#include <reprise/llm/model.hpp>

#include <boost/asio/any_io_executor.hpp>

namespace reprise {

/// Which of OpenAI's two protocols a model is asked in.
enum class openai_api : std::uint8_t { chat, responses };

/// How to reach one model, where the provider's usual variables do not say it.
class model_options {
public:
    /// The provider's usual address and key, and no limits.
    model_options();

    /// In place of the provider's address. The provider's usual key goes there only if it has the
    /// provider's own origin, or the one that a variable such as `OPENAI_BASE_URL` names.
    std::string base_url;

    std::string api_key;     ///< In place of any variable.
    std::string api_key_env; ///< The variable that holds the key.
    rate_limits limits;      ///< Added to those of the model's gate.

    /// Whether a key may go over `http://` to a host beyond loopback.
    bool allow_insecure_http = false;

    /// False keeps a schema out of the provider's structured output, and puts it in the prompt.
    bool structured_output = true;

    /// Further finish reasons, in any letter case, by which this server means a whole answer.
    std::vector<std::string> accept_finish_reasons;

    /// `responses` is for any provider that speaks OpenAI's protocols.
    openai_api api = openai_api::chat;

    /// As in `model_request`, for every request to this model. A request's own override them.
    json::object extra;

    /// The same. Its batches get them too.
    std::map<std::string, std::string> headers;

    /// Further secrets that a prompt may hold. Like the key, they are hidden in all that comes
    /// back.
    std::vector<std::string> secrets;
};

/// The variables that may hold the key for `PROVIDER/MODEL`; none if that provider needs no key.
/// Throws `std::invalid_argument` if it is no such name.
std::vector<std::string> key_variables_for(std::string_view model_name);

/// Makes models that share one pool of connections and, for each provider and model, one rate gate
/// and what has been learnt of its server.
///
/// Copies share all that, and are thread-safe. Like a socket, a client and its models must be
/// destroyed before the context of their executor does.
class model_client {
public:
    /// `time` is the clock of the rate gates.
    explicit model_client(asio::any_io_executor executor, network_options network = {},
                          std::shared_ptr<clock> time = steady_clock());

    /// `name` is `PROVIDER/MODEL`, with a provider of `anthropic`, `openai`, `gemini`, `azure`,
    /// `openrouter`, `groq`, `llamacpp`, `ollama` or `vllm`. Nothing is sent yet.
    ///
    /// Throws `std::invalid_argument` for an unknown provider, a bad URL, unusable roots or
    /// additions, a missing key, whose variable it names, or a key that would travel unencrypted.
    reprise::model model(std::string_view name, const model_options& options = {}) const;

private:
    struct shared;
    std::shared_ptr<shared> shared_;
};

} // namespace reprise
