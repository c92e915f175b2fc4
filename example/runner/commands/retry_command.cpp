// SPDX-License-Identifier: BSL-1.0

// The loop for one command, with no workflow and no store.

#include "commands.hpp"
#include "hangup.hpp"
#include "job_console.hpp"
#include "job_sinks.hpp"
#include "output/output_files.hpp"
#include "replayed_input.hpp"

#include <reprise/process/run_process.hpp>
#include <reprise/retry.hpp>

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/json/parse.hpp>

#include <unistd.h>

#include <iostream>

namespace runner {
namespace {

namespace asio = boost::asio;
namespace json = boost::json;

constexpr std::size_t most_replayed = std::size_t{1} << 30U;

// As timeout(1) and the shell have them.
constexpr int timed_out = 124;
constexpr int own_failure = 125;
constexpr int cannot_start = 127;

reprise::retry_policy policy_of(const invocation& asked) {
    boost::system::error_code error;
    json::value keys =
        asked.policy_json.empty() ? json::object() : json::parse(asked.policy_json, error);
    if (!keys.is_object()) {
        throw reprise::usage_error(
            "--policy: expected a JSON object, such as {\"max_attempts\": 5}");
    }
    for (const auto& [key, typed] : asked.policy_keys) {
        json::value value = json::parse(typed, error);
        keys.get_object()[key] = error ? json::value(typed) : std::move(value);
    }
    keys.get_object().emplace("backoff", "exponential");
    try {
        return reprise::policy_from_json(keys).on_exhaustion(reprise::exhaustion::skip);
    } catch (const std::invalid_argument& refusal) {
        throw reprise::usage_error(refusal.what());
    }
}

class command_attempts {
public:
    command_attempts(const invocation& asked, job_console& console)
        : retried_(asked.retried_statuses), options_(asked.arguments) {
        if (!asked.reads_no_input && ::isatty(STDIN_FILENO) == 0) {
            input_.emplace(console);
        }
        options_.max_output = most_replayed;
        options_.keep_errors = true;
    }

    asio::awaitable<reprise::outcome<void>> run(reprise::attempt current) {
        std::erase(current.failure_context, '\0');
        options_.variables = {{"REPRISE_ATTEMPT", std::to_string(current.number)},
                              {"REPRISE_FAILURE_CONTEXT", current.failure_context}};
        if (input_) {
            options_.input_descriptor = input_->rewound();
        }
        last_ = {};
        last_.exit_status = timed_out; // Unless it comes back.
        auto ran = co_await reprise::run_process(options_);
        if (!ran) {
            last_.exit_status = cannot_start;
            last_.errors = "reprise: " + ran.error().message + '\n';
            co_return std::move(ran).error().as_permanent();
        }
        last_ = std::move(*ran);
        if (last_.success()) {
            co_return reprise::outcome<void>();
        }
        reprise::failure error = last_.to_failure();
        error.permanent = !retried_.empty() && std::ranges::count(retried_, last_.exit_status) == 0;
        co_return error;
    }

    /// One short line for an attempt that is retried, without the command's own words.
    std::string line_about(const reprise::attempt_record& failed) const {
        std::string cause = "The command exited with status " + std::to_string(last_.exit_status);
        if (failed.error->code != reprise::failure_code::command_exit) {
            cause = one_line(failed.error->message, 100);
        } else if (last_.signal != 0) {
            cause = "The command was ended by signal " + std::to_string(last_.signal);
        }
        return "reprise: attempt " + std::to_string(failed.number) + " failed (" + cause +
               "); waiting " + readable(failed.delay) + '\n';
    }

    int show_last() {
        std::cout << last_.output << std::flush;
        std::clog << last_.errors << std::flush;
        if (input_ && input_->was_taken_in_vain()) {
            std::cerr << "reprise: took all of standard input, and the command read none of it; in "
                         "a loop that reads lines, add --no-input\n";
        }
        if (last_.output_cut || !std::cout) {
            std::cerr << (last_.output_cut ? "reprise: the output is cut at the limit of 1 GiB\n"
                                           : "reprise: cannot write to standard output\n");
            return own_failure;
        }
        return last_.exit_status;
    }

private:
    std::optional<replayed_input> input_;
    std::vector<int> retried_;
    reprise::process_options options_;
    reprise::process_result last_;
};

} // namespace

int retry_command(const invocation& asked) {
    job_console console(false, asked.quiet);
    auto policy = policy_of(asked);
    refuse_to_overwrite(asked.trace, asked, nullptr);
    const job_sinks sinks(std::make_shared<job_console>(false, true), asked.trace);

    command_attempts attempts(asked, console);
    policy = policy.on_retry(
        [&](const reprise::attempt_record& failed) { console.echo(attempts.line_about(failed)); });

    asio::io_context context;
    asio::cancellation_signal interrupt;
    asio::signal_set signals(context, SIGINT, SIGTERM);
    catch_hangup(signals);
    int signal = 0;
    signals.async_wait([&](boost::system::error_code, int number) {
        signal = number;
        interrupt.emit(asio::cancellation_type::terminal);
    });
    const auto step = [&](reprise::attempt current) { return attempts.run(std::move(current)); };
    std::string gave_up;
    const auto ended = [&](const std::exception_ptr&, const reprise::retry_result<void>& result) {
        if (const auto* error = result.exhaustion_error();
            error != nullptr && error->error().code != reprise::failure_code::command_exit &&
            error->error().kind == reprise::failure_kind::timeout) {
            gave_up = "reprise: " + error->error().message + '\n';
        }
        context.stop();
    };
    asio::co_spawn(context,
                   reprise::execute_with_retry(
                       step, policy, reprise::trace_scope(sinks.all(), asked.arguments[0])),
                   asio::bind_cancellation_slot(interrupt.slot(), ended));
    context.run();
    sinks.finish();
    const int status = attempts.show_last();
    console.echo(gave_up);
    return signal != 0 ? 128 + signal : status;
}

} // namespace runner
