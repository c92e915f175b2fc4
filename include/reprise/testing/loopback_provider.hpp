// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>
#include <reprise/http/network_options.hpp>
#include <reprise/json_text.hpp>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace reprise::testing {

/// A request as the provider saw it.
struct received_request {
    std::string method;                         ///< Such as `POST`.
    std::string target;                         ///< The path with its query.
    std::map<std::string, std::string> headers; ///< Names are in lower case.
    std::string body;                           ///< As it came.
    int connection = 0;                         ///< From 1, in the order of acceptance.
    std::string server_name;                    ///< As sent in the TLS handshake.

    std::string protocol; ///< `anthropic`, `openai`, `responses` or `gemini`.
    std::string model;    ///< Without a provider's prefix.
    std::string system;   ///< The system prompt, or empty.
    std::string prompt;   ///< The last user turn, with any feedback.
    json::value schema;   ///< That of structured output, or null.
    bool stream = false;  ///< Whether a stream was asked for.

    std::string batch_id;  ///< Set, with `custom_id`, for a record of a batch.
    std::string custom_id; ///< What the client calls that record.

    /// Each turn in short, whatever the protocol: `user: TEXT`, `model: TEXT`, `file: MEDIA_TYPE`,
    /// `call: NAME ARGUMENTS`, `result: TEXT` or `error: TEXT`.
    std::vector<std::string> turns{};

    std::vector<std::string> tools{}; ///< The names of those that it declares.
    bool logprobs = false;            ///< Whether they were asked for.
};

/// What happens to a record's line in the results of a batch.
enum class record_fate : std::uint8_t {
    delivered,
    dropped,
    duplicated,
    expired,   ///< In place of its reply, it has the protocol's notice.
    corrupted, ///< Half of the line is left.
};

/// What the provider does about one request. It words it in the request's protocol.
struct simulated_reply {
    /// How an answer ends.
    enum class ending : std::uint8_t {
        finished,
        truncated,
        refused,
        error_in_stream, ///< After the text, in place of the last event.
        no_last_event,   ///< The HTTP body ends normally, but the stream does not.
        endless_pings,
    };

    /// A model's answer.
    simulated_reply(std::string answer, ending how = ending::finished)
        : text(std::move(answer)), end(how) {}

    /// An answer that is finished.
    simulated_reply(const char* answer) : text(answer) {}

    /// A turn that calls a tool. The arguments go as they are where the protocol allows that.
    static simulated_reply call(std::string tool, std::string arguments);

    /// The same reply with one more call.
    simulated_reply with_call(std::string tool, std::string arguments) &&;

    /// The same reply after reasoning, which is signed and must come back unchanged.
    simulated_reply with_reasoning(std::string thoughts) &&;

    /// The same reply, in which each token that overlaps `part` of its text has this probability.
    /// The other tokens are certain.
    simulated_reply with_probability(std::string part, double probability) &&;

    /// An error in the protocol's shape.
    static simulated_reply error(int status, std::string message = "simulated error");

    /// Exactly this body.
    static simulated_reply raw(int status, std::string body,
                               std::string content_type = "application/json");

    /// The same reply with one more header.
    simulated_reply with_header(std::string name, std::string value) &&;

    /// It matters only in a batch, where delays, headers and cuts do not.
    simulated_reply with_fate(record_fate in_batch) &&;

    std::string text;              ///< The answer, the error's message or the raw body.
    ending end = ending::finished; ///< Of an answer.
    int status = 200;              ///< The HTTP status.
    bool verbatim = false;         ///< Whether `text` is the whole body.
    std::map<std::string, std::string> headers; ///< Sent beside the usual ones.
    duration delay{};                           ///< Before the reply.
    duration gap{};                             ///< Between the events of a stream.
    std::optional<std::size_t> cut_after;       ///< Closes the connection after this many bytes.
    bool close_after = false;                   ///< Closes it after the reply, without saying so.
    record_fate fate = record_fate::delivered;  ///< In a batch.

    std::vector<std::pair<std::string, std::string>> calls; ///< Each tool, with its arguments.
    std::string reasoning;                                  ///< Counted among the output's tokens.
    std::int64_t cached_tokens = 0;      ///< Read from a cache, beside those of the request.
    std::int64_t cache_write_tokens = 0; ///< The same for those written; Gemini has none.

    std::map<std::string, double> probabilities; ///< By part, for a request that wants logprobs.
};

/// A batch as the provider has it.
struct received_batch {
    std::string id;          ///< As the client is told it.
    std::string protocol;    ///< `anthropic`, `openai` or `gemini`.
    std::size_t records = 0; ///< How many it holds.
    std::string status;      ///< In the protocol's words.
    int downloads = 0;       ///< Of any of its files, the cut ones too.
};

/// What the provider does about one request to create a batch.
struct batch_plan {
    /// Creates nothing, and gives this reply.
    std::optional<simulated_reply> refusal;

    /// Anthropic and Gemini refuse with HTTP 429; OpenAI creates the batch, which then fails.
    bool queue_full = false;

    /// Creates the batch, and closes the connection without a reply.
    bool lose_reply = false;

    /// No record runs. OpenAI and Gemini fail the batch; Anthropic gives each record a server
    /// error.
    bool fails = false;

    int polls_in_progress = 0;            ///< It is running for this many polls.
    bool held = false;                    ///< It is running until it is cancelled or released.
    std::size_t done_at_cancel = 0;       ///< This many records have run if it is cancelled.
    bool loses_answers_at_cancel = false; ///< Gemini then counts them, and gives no file.

    bool reversed = false; ///< The order of the results.
    int unknown_ids = 0;   ///< Lines for records that nobody sent.
    int cut_downloads = 0; ///< This many downloads, the first ones, lose their connection halfway.
    int short_downloads = 0; ///< This many after those end normally after half of the lines.
};

/// Runs on the provider's thread, for each request that a real provider would accept, and for
/// each such record of a batch as that ends.
using reply_function = std::function<simulated_reply(const received_request&)>;

/// Where a `loopback_provider` listens, and what it does about batches.
struct provider_options {
    bool tls = true;                   ///< False serves plain HTTP.
    std::string address = "127.0.0.1"; ///< Must be a loopback address.

    /// The subject alternative names of its certificate.
    std::string certificate_names = "DNS:localhost,IP:127.0.0.1,IP:::1";
    std::string api_key = "simulated-key-0123456789"; ///< The one key that it accepts.

    /// Runs on the provider's thread, for each valid request to create a batch.
    std::function<batch_plan(const received_batch&)> plan_batch = nullptr;

    /// The same for every request about batches or files. A reply that it gives is sent instead.
    std::function<std::optional<simulated_reply>(const received_request&)> intercept_batch_call =
        nullptr;

    /// False leaves `requests()` empty, for jobs too large to keep twice.
    bool keep_requests = true;
};

/// A simulated model provider on a loopback port, with a thread of its own.
///
/// It speaks the Anthropic, OpenAI and Gemini protocols, and refuses what they refuse: a wrong key,
/// a missing version or field, an unknown field, an empty turn, a schema beyond their limits, a
/// call without a result or the reverse, changed reasoning, a file that is not of its stated type.
/// It has their batch interfaces too.
/// Its certificate is made at start-up, and the private key never leaves memory.
class loopback_provider {
public:
    /// Listens at once, on a free port, and asks `respond` about each request.
    explicit loopback_provider(reply_function respond, provider_options options = {});

    /// Gives these replies in turn, and then repeats the last.
    explicit loopback_provider(std::vector<simulated_reply> script, provider_options options = {});

    /// Closes its connections, and ends its thread.
    ~loopback_provider();

    /// Such as `https://127.0.0.1:40123`.
    const std::string& url() const noexcept;

    /// The one that it listens on.
    std::uint16_t port() const noexcept;

    /// The keys, base URLs and `SSL_CERT_FILE` that point all three providers here.
    const std::map<std::string, std::string>& variables() const noexcept;

    /// Options for a `model_client` that sees those variables and no others.
    network_options network() const;

    /// Every request so far, the refused ones too.
    std::vector<received_request> requests() const;

    /// Every batch that was created, oldest first.
    std::vector<received_batch> batches() const;

    /// Lets the batches that are held now end at their next poll.
    void release_batches();

private:
    class server;
    std::unique_ptr<server> server_;
};

} // namespace reprise::testing
