// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/batch_spool.hpp>
#include <reprise/llm/model.hpp>

#include <map>

namespace reprise {

/// The most that one batch may hold.
struct batch_limits {
    std::size_t records = SIZE_MAX;   ///< Its number of lines.
    std::uint64_t bytes = UINT64_MAX; ///< Of its lines, with their line breaks.
};

/// What identifies a batch before the provider has given it an id.
struct batch_intent {
    std::string tag;         ///< Random letters and digits, also part of every `custom_id`.
    std::string handle;      ///< What `batch_api::prepare` returned.
    std::size_t records = 0; ///< How many it holds.
};

/// A batch as its provider describes it.
struct batch_info {
    std::string id;             ///< The provider's.
    std::string status;         ///< In the provider's words.
    std::string tag;            ///< That of its intent, where the provider keeps it.
    bool ended = false;         ///< Whether no more of its records will run.
    std::int64_t total = 0;     ///< Its records.
    std::int64_t succeeded = 0; ///< Those that have an answer so far.
    std::int64_t failed = 0;    ///< Those that have ended without one.

    std::int64_t lost = 0; ///< Those that succeeded, but whose answers the provider has not kept.

    /// What to pass to `batch_api::download`.
    std::vector<std::string> result_files;

    /// Why the batch failed as a whole. `rate_limit` means that the queue was full.
    std::optional<failure> error;

    /// The lines, from 1, for which it was refused.
    std::map<std::int64_t, failure> refused_lines;

    /// Records succeeded, but the file with their answers is not among `result_files`.
    bool lacks_answers = false;
};

/// One line of results. An unreadable one has no `custom_id`.
struct batch_line {
    std::string custom_id;      ///< As given to `batch_api::encode`.
    outcome<model_reply> reply; ///< The answer, or why there is none.
};

/// What a record's result has taught about how to write requests.
struct batch_lesson {
    bool resend =
        false; ///< It was refused for a form that is no longer used, and keeps its attempt.
    std::string warning; ///< For the user, when the form has just changed.
};

/// A provider's batch interface, for one model.
///
/// No call retries. Implementations must be thread-safe.
///
/// - Ownership: the interface and the arguments outlive a call.
/// - Executor: the caller's, which a call must not block.
/// - Errors: by value; only those of the spool are thrown.
/// - Cancellation: a call leaves as `operation_aborted`. The provider may have acted all the same.
class batch_api {
public:
    virtual ~batch_api() = default;

    /// Such as `anthropic/MODEL`.
    virtual const std::string& name() const noexcept = 0;

    /// The provider's limits.
    virtual batch_limits limits() const noexcept = 0;

    /// One line of a batch, without its line break, with `feedback` appended to the prompt.
    virtual outcome<std::string> encode(std::string_view custom_id, const model_request& request,
                                        std::string_view feedback) const = 0;

    /// As `backend::honours`, for `encode`.
    virtual bool honours(request_feature /*feature*/) const noexcept { return false; }

    /// Reads one line of a result file.
    virtual batch_line decode(std::string_view line) const = 0;

    /// Counts the changes in how `encode` writes.
    virtual int revision() const { return 0; }

    /// Reads a decoded result beside its request, which was encoded at `its_revision`, and may
    /// amend it.
    virtual batch_lesson review(const model_request& /*request*/, outcome<model_reply>& /*result*/,
                                int /*its_revision*/) {
        return {};
    }

    /// Does all that costs nothing and may be repeated, such as an upload, and returns the handle.
    virtual asio::awaitable<outcome<std::string>> prepare(batch_spool& lines) = 0;

    /// Creates the batch. A failure of `rate_limit` or of `treatment::stop` says that there is
    /// none, and any other leaves that open. Here and in `prepare`, `context_length` means that the
    /// batch is too large.
    virtual asio::awaitable<outcome<batch_info>> create(const batch_intent& intent,
                                                        batch_spool& lines) = 0;

    /// Every batch that `intent` may have become. One that carries its tag is certain.
    virtual asio::awaitable<outcome<std::vector<batch_info>>> find(const batch_intent& intent) = 0;

    /// Asks for a batch's status.
    virtual asio::awaitable<outcome<batch_info>> poll(const std::string& id) = 0;

    /// Asks the provider to stop a batch, and returns its status.
    virtual asio::awaitable<outcome<batch_info>> cancel(const std::string& id) = 0;

    /// Appends one of `batch_info::result_files` to `lines`.
    virtual asio::awaitable<outcome<void>> download(const std::string& file,
                                                    batch_spool& lines) = 0;

    /// Removes what `prepare` left at the provider.
    virtual asio::awaitable<outcome<void>> discard(const batch_intent& intent) = 0;
};

/// Whether `PROVIDER/MODEL` names a provider with a batch interface here: `openai`, `anthropic`
/// or `gemini`.
bool supports_batch(std::string_view model_name) noexcept;

/// The batch interface that the model's backend offers. For a model from `model_client` it has the
/// same connections and key.
///
/// Like the model, it must be destroyed before the context of its executor does. Throws
/// `std::invalid_argument` if there is none, and for a model with fallbacks or a cost limit.
std::shared_ptr<batch_api> make_batch_api(const model& asked);

} // namespace reprise
