// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/cancellation.hpp>
#include <reprise/duration.hpp>

#include <boost/system/error_code.hpp>

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace reprise {

/// Why an attempt failed. `treatment_of` gives each kind's group.
enum class failure_kind : std::uint8_t {
    validation,
    confidence,
    anchor_breach,
    truncated,
    command,
    exception,
    network,
    timeout,
    rate_limit,
    server_error,
    invalid_response,
    stall,
    missing,
    auth,
    quota,
    bad_request,
    context_length,
    refusal,
};

/// What a policy does about a kind, unless told otherwise.
enum class treatment : std::uint8_t {
    mend,   ///< Retry, and tell the next attempt why: `validation` to `exception`.
    repeat, ///< Retry the same request: `network` to `missing`.
    stop,   ///< No retry: `auth` to `refusal`.
};

/// The group that a kind belongs to.
constexpr treatment treatment_of(failure_kind kind) noexcept {
    if (kind <= failure_kind::exception) {
        return treatment::mend;
    }
    return kind <= failure_kind::missing ? treatment::repeat : treatment::stop;
}

/// The enumerator's name.
std::string_view to_string(failure_kind kind) noexcept;

/// The kind with that name, if any.
std::optional<failure_kind> parse_failure_kind(std::string_view name) noexcept;

/// Which other calls would fail too, where the kind does not say.
enum class failure_scope : std::uint8_t {
    usual,
    model,   ///< Every request to this model at this address, as when it does not exist.
    unclear, ///< This request alone or all: the server forbade it, and did not say why.
    machine, ///< Any work here: this process is short of descriptors, memory or disk.
};

/// The cause of a failure, where the kind does not say.
enum class failure_code : std::uint8_t {
    none,
    cost_limit,        ///< A `cost_limit` allows no call.
    missing_variable,  ///< A step's variable has no value, or one that cannot be used.
    bad_attachment,    ///< A file cannot be attached.
    out_of_memory,     ///< `std::bad_alloc` was thrown.
    worker_lost,       ///< The workers that ran an item died.
    superseded,        ///< An attempt that ran beside this one gave a result first.
    invalid_tool_call, ///< The model called a tool wrongly.
    command_exit,      ///< A command ran, and did not succeed.
    http_status,       ///< `http_failure` made it.
    missing_field,     ///< As `missing_variable`, for a field of the item.
    token_limit,       ///< The answer was cut off at `max_tokens`.
    reasoning_limit,   ///< The same, and reasoning used all of them.
    low_probability,   ///< A valid answer is below `validator::min_probability`.
};

/// Whether a request reached its server, and so may have had an effect or a cost.
enum class request_sent : std::uint8_t {
    no,      ///< None of it was written.
    unknown, ///< It may have been.
    yes,     ///< The server replied with a status.
};

/// Tokens that a model call was billed for. Cached input and reasoning are included.
struct token_usage {
    std::int64_t input_tokens = 0;       ///< Of the prompt.
    std::int64_t output_tokens = 0;      ///< Of the answer.
    std::int64_t cached_tokens = 0;      ///< Of the input, those read from the provider's cache.
    std::int64_t cache_write_tokens = 0; ///< Of the input, those written to it.
    std::int64_t reasoning_tokens = 0;   ///< Of the output, those spent on reasoning.

    std::int64_t priced_tokens = 0; ///< Of the input and the output, those whose price is known.
    std::int64_t nanodollars = 0;   ///< What those cost, in billionths of a dollar.

    std::int64_t cache_write_1h_tokens = 0; ///< Of those written, the ones kept for an hour.

    /// Calls that may have been billed for tokens that they did not report.
    std::int64_t unreported_calls = 0;
    /// The most that may have been billed beyond `nanodollars`, as far as prices are known.
    std::int64_t unreported_nanodollars = 0;

    /// In dollars; nothing unless every token was reported, and its price is known.
    std::optional<double> cost() const noexcept {
        return priced_tokens == input_tokens + output_tokens && unreported_calls == 0 &&
                       unreported_nanodollars == 0
                   ? std::optional(static_cast<double>(nanodollars) / 1e9)
                   : std::nullopt;
    }

    /// Adds each count.
    token_usage& operator+=(const token_usage& other) noexcept {
        input_tokens += other.input_tokens;
        output_tokens += other.output_tokens;
        cached_tokens += other.cached_tokens;
        cache_write_tokens += other.cache_write_tokens;
        reasoning_tokens += other.reasoning_tokens;
        priced_tokens += other.priced_tokens;
        nanodollars += other.nanodollars;
        cache_write_1h_tokens += other.cache_write_1h_tokens;
        unreported_calls += other.unreported_calls;
        unreported_nanodollars += other.unreported_nanodollars;
        return *this;
    }
    /// Compares each count.
    bool operator==(const token_usage&) const = default;
};

/// One way in which a value breaks a rule.
struct violation {
    std::string path;    ///< Such as `$.parties[0].name`, or the name of a setting.
    std::string message; ///< What was expected, and what was found.
};

/// What was found about one top-level field of an invalid answer.
struct field_report {
    std::string name; ///< Its key; empty for an answer that is no object.

    /// What a model is told is wrong with it, without its value. Empty if the field passed.
    std::string problem{};

    std::optional<double> probability{}; ///< If the model gave logprobs.
};

/// One failed attempt, as a value. The parts that most failures lack are behind one pointer.
struct failure {
    /// Sets `kind` and `message`.
    failure(failure_kind its_kind, std::string its_message) noexcept
        : kind(its_kind), message(std::move(its_message)) {}

    /// Sets `code` too.
    failure(failure_kind its_kind, failure_code its_code, std::string its_message) noexcept
        : kind(its_kind), code(its_code), message(std::move(its_message)) {}

    failure_kind kind; ///< Decides what a policy does about it.

    failure_code code = failure_code::none; ///< Tells apart failures of one kind.

    /// No retry can help, whatever the kind and the policy say.
    bool permanent = false;

    failure_scope scope = failure_scope::usual; ///< Which other calls would fail too.

    request_sent sent = request_sent::unknown; ///< The model clients set it, and `http_failure`.

    std::uint16_t http_status = 0; ///< Of the server's reply; zero if there was none.

    /// The cause, in words for a person and for the next attempt. Decide by the other members.
    std::string message;

    /// The least time to wait before the next attempt, as a server asked.
    std::optional<duration> retry_after;

    /// The code that the step yielded or threw, if it did.
    boost::system::error_code error_code;

    /// @{
    /// What the attempt produced, if it produced something invalid.
    const std::optional<std::string>& output() const noexcept { return details_.read().output; }
    void set_output(std::optional<std::string> text) { details_.write().output = std::move(text); }
    /// @}

    /// @{
    /// What the attempt cost, though it failed.
    const token_usage& usage() const noexcept { return details_.read().usage; }
    void set_usage(const token_usage& spent);
    void add_usage(token_usage spent) { set_usage(spent += usage()); }
    /// @}

    /// @{
    /// The rules that the output, or the request, has broken.
    const std::vector<violation>& violations() const noexcept { return details_.read().violations; }
    void add_violation(violation broken) {
        details_.write().violations.push_back(std::move(broken));
    }
    /// @}

    /// @{
    /// A report on each field of the output, if only some fields are to blame; otherwise empty.
    /// The next call of a `model` then asks only for those that have a problem.
    const std::vector<field_report>& fields() const noexcept { return details_.read().fields; }
    void set_fields(std::vector<field_report> all) { details_.write().fields = std::move(all); }
    /// @}

    /// @{
    /// What a model's server said of its error, without Reprise's words around it.
    const std::string& server_text() const noexcept { return details_.read().server_text; }
    void set_server_text(std::string text) { details_.write().server_text = std::move(text); }
    /// @}

    /// @{
    /// The exception that the step threw, or a `system_error` for the code that it yielded.
    std::exception_ptr cause() const;
    void set_cause(std::exception_ptr thrown) { details_.write().cause = std::move(thrown); }
    /// @}

    /// @{
    /// Its name in traces and results, such as `ValidationError`, `CostLimitError` or the type of
    /// the exception. Unless it is set, it follows from the code or the kind.
    std::string_view error_type() const noexcept;
    void set_error_type(std::string name) { details_.write().type_name = std::move(name); }
    /// @}

    /// The same failure, marked `permanent`.
    failure as_permanent() && noexcept {
        permanent = true;
        return std::move(*this);
    }

    /// The same failure, with `retry_after` set.
    failure with_hint(duration wait) && noexcept {
        retry_after = wait;
        return std::move(*this);
    }

private:
    struct details {
        std::string type_name;
        std::optional<std::string> output;
        token_usage usage;
        std::exception_ptr cause;
        std::vector<violation> violations;
        std::vector<field_report> fields;
        std::string server_text;
    };

    /// Made at the first write, and copied with the failure.
    class details_pointer {
    public:
        details_pointer() noexcept = default;
        details_pointer(const details_pointer& other)
            : made_(other.made_ ? std::make_unique<details>(*other.made_) : nullptr) {}
        details_pointer(details_pointer&&) noexcept = default;

        details_pointer& operator=(details_pointer other) noexcept {
            made_.swap(other.made_);
            return *this;
        }

        const details& read() const noexcept;
        details& write();

    private:
        std::unique_ptr<details> made_;
    };

    details_pointer details_;
};

/// A `failure` as an exception. The loop treats it as it would the value.
class failure_error : public std::runtime_error {
public:
    /// `what()` is the failure's message.
    explicit failure_error(failure cause);

    /// Makes the failure too.
    failure_error(failure_kind kind, std::string message);

    /// The failure, valid as long as the exception.
    const failure& error() const noexcept { return error_; }

protected:
    /// For a derived error whose `what()` says more than the failure does.
    failure_error(const std::string& what, failure cause);

private:
    failure error_;
};

/// Describes an exception. A system error has the kind of its code, a `failure_error` gives its own
/// failure, and all else is of kind `exception`.
failure to_failure(const std::exception_ptr& thrown);

/// Describes an error code as it would a `system_error` with that code. Those of sockets, name
/// lookup, TLS, Beast and WebSocket are `network`, `timeout` or `invalid_response`.
failure to_failure(const boost::system::error_code& code);

} // namespace reprise
