// SPDX-License-Identifier: BSL-1.0

#include "steps/step_runtime.hpp"

#include "retry/attempt_deadline.hpp"
#include "steps/shell_rewriter.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"
#include "text/utf8.hpp"

namespace reprise::config {
namespace {

std::string value_variable(std::size_t index) {
    return "REPRISE_VALUE_" + std::to_string(index + 1);
}

asio::awaitable<void> keep_outcome(asio::awaitable<outcome<json::value>> work,
                                   std::optional<outcome<json::value>>& kept) {
    kept = co_await std::move(work);
}

} // namespace

void step_runtime::hide_keys(std::string& text) const {
    for (const auto& key : keys) {
        key.hide_in(text);
    }
}

asio::awaitable<outcome<process_result>>
step_runtime::run(process_options options, const step_context* context, bool shows_output) const {
    options.directory = directory;
    options.variables.insert(variables.begin(), variables.end());
    if (context != nullptr) {
        options.variables["REPRISE_ATTEMPT"] = std::to_string(context->current.number);
        options.variables["REPRISE_FAILURE_CONTEXT"] =
            text::replace_all(context->current.failure_context, std::string_view("\0", 1), " ");
        options.variables["REPRISE_IDEMPOTENCY_KEY"] = context->idempotency_key();
    }
    if (shows_output && on_output) {
        options.on_output = [this](std::string_view lines) {
            std::string shown(lines);
            hide_keys(shown);
            on_output(shown);
        };
    }
    auto ran = co_await run_process(std::move(options));
    if (ran) {
        hide_keys(ran->output);
        hide_keys(ran->last_output);
    }
    co_return ran;
}

void build_context::add_to_plan(const std::string& name, const retry_policy& policy,
                                int item_runs) {
    plan.push_back({name, std::int64_t{policy.max_runs()} * item_runs, item_runs, policy.delays(),
                    from_seconds(to_seconds(policy.longest_total_wait()) * item_runs)});
}

shell_command::shell_command(const node& given, const build_context& build)
    : runtime_(build.runtime) {
    const auto bind = [&](std::string_view name, bool in_arithmetic) -> std::optional<std::string> {
        auto found = build.scope.parse(name, given, true);
        if (!found) {
            return std::nullopt;
        }
        // The workflow's `env` is in the environment already, where the script may have changed it.
        if (found->from == variable::origin::constant && !found->otherwise) {
            return std::string(text::trim(name));
        }
        found->must_be_integer = in_arithmetic;
        variables_.push_back(std::move(*found));
        return value_variable(variables_.size() - 1);
    };
    script_ = given.checked([&] { return detail::rewrite_placeholders(given.as_name(), bind); });
}

asio::awaitable<outcome<process_result>>
shell_command::run(step_context& context, std::string input, bool shows_output) const {
    // Linux takes 128 KiB for one variable with its name.
    constexpr std::size_t max_value_size = 131'000;
    value_files files;
    auto values = co_await resolve(variables_, context, files, max_value_size);
    if (!values) {
        co_return std::move(values).error();
    }
    auto options = process_options::shell(script_);
    options.input = std::move(input);
    for (std::size_t i = 0; i < values->size(); ++i) {
        if ((*values)[i].find('\0') != std::string::npos) {
            co_return failure(
                failure_kind::command,
                text::concat("${", variables_[i].written,
                             "} holds a NUL character, which a command cannot be given; use ",
                             variables_[i].file_form()))
                .as_permanent();
        }
        options.variables[value_variable(i)] = std::move((*values)[i]);
    }
    co_return co_await runtime_->run(std::move(options), &context, shows_output);
}

outcome<std::string> command_output(outcome<process_result> ran, bool must_be_whole) {
    if (!ran) {
        return std::move(ran).error();
    }
    if (!ran->success()) {
        return ran->to_failure();
    }
    const std::string limit = std::to_string(ran->output.size() >> 20U) + " MiB";
    if (ran->output_cut && must_be_whole) {
        return failure(
                   failure_kind::command,
                   text::concat("The command's output is larger than the limit of ", limit, "."))
            .as_permanent();
    }
    std::string output = text::to_valid_utf8(ran->output);
    while (output.ends_with('\n')) {
        output.resize(output.size() - (output.ends_with("\r\n") ? 2 : 1));
    }
    return ran->output_cut
               ? text::concat(output, "\n[output truncated at the limit of ", limit, "]")
               : output;
}

asio::awaitable<outcome<json::value>> within(std::optional<duration> limit,
                                             asio::awaitable<outcome<json::value>> work) {
    if (!limit) {
        co_return co_await std::move(work);
    }
    bool expired = false;
    std::optional<outcome<json::value>> result;
    detail::attempt_deadline deadline(*steady_clock(), *limit, expired);
    co_await deadline.guard(keep_outcome(std::move(work), result));
    if (result && (*result || !expired)) {
        co_return std::move(*result);
    }
    failure late(failure_kind::timeout, text::concat("No result within the timeout of ",
                                                     text::format_duration(*limit), "."));
    late.type_name = "TimeoutError";
    co_return late;
}

} // namespace reprise::config
