// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/chat_message.hpp>
#include <reprise/llm/tool.hpp>
#include <reprise/validate/validator.hpp>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace reprise {
namespace detail {
struct field_retry;
}

/// A token of an answer.
struct scored_token {
    std::string text;   ///< Its bytes, which may be part of a character.
    double logprob = 0; ///< The natural logarithm of its probability.
};

/// A model's answer.
struct model_reply {
    std::string text;          ///< Without the model's separate reasoning.
    std::string finish_reason; ///< In the provider's words.
    token_usage usage;         ///< What the call was billed for.

    /// From a `model`, each is of one of the request's tools and has valid arguments.
    std::vector<tool_call> calls{};

    original_turn original{}; ///< What the provider needs back.

    /// Where the reasoning before a call is signed together with feedback: the turns that were sent
    /// after the request's `messages`, which the conversation must keep in place of its prompt.
    std::vector<chat_message> led_by{};

    bool redacted = false; ///< A key in `text` was replaced by `[redacted]`.

    std::vector<scored_token> tokens{};  ///< A backend gives them for `model_request::logprobs`.
    field_probabilities probabilities{}; ///< A `model` works them out from those.

    std::string service_tier{}; ///< The one that served it, if the provider says.

    /// The model's turn.
    chat_message turn() const;
};

/// How many of the earlier answers to a request failed, in the ways that change how it is put.
struct earlier_answers {
    int cut_off = 0; ///< Those that reached a limit on tokens.
    int invalid = 0; ///< Those that broke a rule as a whole.

    /// If a cost limit has chosen `max_tokens`, the most that it may grow to; otherwise zero.
    int token_ceiling = 0;
};

/// How much a model thinks before it answers. Each model takes only some.
enum class reasoning_effort : std::uint8_t { none, minimal, low, medium, high, xhigh, max };

/// The enumerator's name.
std::string_view to_string(reasoning_effort effort) noexcept;

/// How long a provider should keep the start that requests share.
enum class prompt_cache : std::uint8_t {
    unasked, ///< Some providers keep it anyway.
    minutes,
    hour,
};

/// How a model learns what was wrong with its last answer.
enum class feedback_style : std::uint8_t {
    appended,     ///< At the end of the prompt.
    conversation, ///< The answer as its turn, and the feedback as the user's.
};

/// One question to a model. Retries never change it.
class model_request {
public:
    /// With an empty prompt, which must be filled in.
    model_request();

    /// Sets `prompt` and `system`.
    explicit model_request(std::string its_prompt, std::string its_system = {});

    /// The user's turn. It may be blank only beside attachments, or after a user's turn.
    std::string prompt;

    std::string system; ///< The system prompt; may be empty.

    /// Never raised. Anthropic needs one: if it is unset, it gets 4096, and more after a cut.
    std::optional<int> max_tokens;

    /// Unset leaves it to the provider.
    std::optional<double> temperature;

    /// A JSON Schema for the answer. It is fitted to the provider's structured output, or else
    /// goes into the system prompt. `ask` sets it; it does not validate by itself.
    std::shared_ptr<const json::value> schema;

    /// Fields that will be read from the answer, as `a.b`, or `*` for any. Fitting leaves room for
    /// those that the schema does not declare. `ask` adds the validator's.
    std::vector<std::string> fields_read;

    /// For a backend to read. A call sets it from its attempt.
    earlier_answers earlier;

    bool stream = false; ///< Whether the answer is asked for as a stream.

    /// Gets the text as it arrives, on the caller's executor or a strand over it. Without `stream`,
    /// it gets all at once. A hedge gives it nothing; if that wins, `ask` restarts and gives it
    /// all.
    std::function<void(std::string_view)> on_text;

    /// Called as each attempt after the first begins: discard the text so far.
    std::function<void()> on_restart;

    std::vector<chat_message> messages;  ///< The turns before `prompt`, oldest first.
    std::vector<attachment> attachments; ///< They go with `prompt`.

    /// For a backend to read: the turns after `prompt` that say what was wrong, where there is no
    /// `feedback` to append. A call sets it from its attempt.
    std::vector<chat_message> correction;

    std::vector<tool> tools;                    ///< Their names must differ.
    std::string required_tool;                  ///< If set, this one must be called, and no other.
    tool_use tool_choice = tool_use::automatic; ///< Whether any must be.

    feedback_style feedback_as = feedback_style::appended; ///< An invalid call gets a result.

    prompt_cache cache = prompt_cache::unasked; ///< Of the tools, `system` and `messages`.
    std::optional<reasoning_effort> reasoning;  ///< Unset leaves it to the provider.

    /// Streams, and gives up an answer that can no longer fit its schema or is plainly looping.
    bool abort_early = false;

    /// The schema for that, in place of `schema`. `ask` sets it to the validator's.
    std::optional<json_schema> judged_by;

    std::vector<std::string> stop;    ///< Texts at which the answer ends.
    std::optional<std::int64_t> seed; ///< For the sampling.
    std::optional<double> top_p;      ///< From 0 to 1.

    /// Merged into the body, object by object; a null removes a field. Fallback models get it too,
    /// as they do `headers`: what is for one model alone belongs in its `model_options`.
    json::object extra;

    /// They replace any of the same name.
    std::map<std::string, std::string> headers;

    /// Streams, and fails as `timeout` if no text, reasoning or call begins within this time after
    /// sending.
    std::optional<duration> first_token_timeout;

    /// How long the caller will wait. It lifts the shorter timeouts of `network_options` on a
    /// reply, a stream and a silence. A call raises it to its attempt's timeout.
    duration patience{};

    /// Whether an answer may be empty. Otherwise one fails its attempt, unless it calls a tool.
    bool allow_empty = false;

    /// Asks for the probability of each token. `ask` sets it for `validator::min_probability`.
    bool logprobs = false;

    /// The text that `validator::quotes` are passages of; `prompt` if it is unset. It is not sent,
    /// so the prompt should hold it too.
    std::optional<std::string> source;

    /// A field that is asked for again may then only be a passage. `ask` sets it to the
    /// validator's.
    std::optional<quote_rule> quotes;

    /// Not public. A call sets it, and narrows `schema`, when it asks only for the failed fields.
    std::shared_ptr<const detail::field_retry> field_retry;

    /// Adds an example to `messages`: a prompt like the real one, and its right answer. A string is
    /// shown as plain text.
    void add_example(std::string example_prompt, const json::value& output);

    /// Moves `prompt` and `attachments` to the end of `messages`, and adds the reply's turn. An
    /// empty turn, which providers refuse, is left out.
    void append(const model_reply& reply);
};

} // namespace reprise
