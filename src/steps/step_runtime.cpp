// SPDX-License-Identifier: BSL-1.0

#include "steps/step_runtime.hpp"

#include "async/own_thread.hpp"
#include "llm/protocols/providers.hpp"
#include "process/marked_processes.hpp"
#include "process/secret_variables.hpp"
#include "process/terminal_codes.hpp"
#include "store/store_url.hpp"
#include "text/ascii.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"
#include "workflow/task/running_task.hpp"

#include <csignal>

namespace reprise::detail {
namespace {

/// Those that commands inherit, and so might print.
std::vector<std::string> database_passwords(const environment& outside) {
    const std::string store = outside("REPRISE_STORE");
    std::vector<std::string> passwords{outside("PGPASSWORD")};
    if (!is_postgres_url(store)) {
        return passwords;
    }
    passwords.push_back(store); // Even a password too short to be hidden by itself.
    try {
        std::ranges::move(split_passwords(store).passwords, std::back_inserter(passwords));
    } catch (const usage_error&) { // NOLINT(bugprone-empty-catch): whoever opens it is told.
    }
    return passwords;
}

/// Whether a signal that a shutdown or a closing terminal sends to everyone has ended it.
bool was_told_to_end(const process_result& ran) {
    const int number = ran.exit_status - 128;
    return !ran.stalled && (number == SIGTERM || number == SIGHUP || number == SIGINT);
}

} // namespace

step_runtime::step_runtime(step_surroundings given)
    : surroundings(std::move(given)), keys(inherited_secrets()) {
    require(surroundings.outside != nullptr, "the source of variables may not be empty");
    const auto& own = surroundings.variables;
    for (const auto& name : key_variables()) {
        keys.add(std::string(
            text::trim(own.contains(name) ? own.at(name) : surroundings.outside(name))));
    }
    for (auto& password : database_passwords(surroundings.outside)) {
        keys.add(std::move(password));
    }
    for (const auto& [name, value] : own) {
        add_secrets_of_variable(name, value, keys);
    }
}

std::filesystem::path step_runtime::directory_for(const step_context* context) const {
    auto own = context != nullptr ? context->directory() : std::filesystem::path();
    return own.empty() ? surroundings.directory : own;
}

std::vector<std::filesystem::path> step_runtime::files_written(const step_context& context) const {
    auto files = task_of(context).job->where.files();
    std::ranges::copy(surroundings.own_files, std::back_inserter(files));
    return files;
}

void step_runtime::add_secrets_of(const model& asked) {
    for (const auto& route : access::routes(asked)) {
        for (auto& key : route.backend->secrets()) {
            keys.add(std::move(key));
        }
    }
}

bool step_runtime::hide_in_output(std::string& output) const {
    const bool found = keys.hide_in(output);
    std::string plain = text::contains(output, "\x1B") ? strip_terminal_codes(output) : "";
    if (!keys.hide_in(plain)) {
        return found;
    }
    output = std::move(plain);
    return true;
}

std::string step_runtime::name_of_secret_in(const std::string& output) const {
    auto variables = inherited_variables();
    variables.insert(surroundings.variables.begin(), surroundings.variables.end());
    for (const auto& [name, value] : variables) {
        secret its_own;
        add_secrets_of_variable(name, value, its_own);
        if (std::string copy = output; its_own.hide_in(copy)) {
            return "a secret, the value of " + name;
        }
    }
    return "a secret";
}

asio::awaitable<void> step_runtime::look_for_leftovers(trace_scope trace) const {
    if (has_looked_) {
        co_return;
    }
    std::vector<std::string> labels;
    const auto list = [&] {
        keys_left_running_ = marks_in_use(key_variable);
        labels = git_recovery::labels_in(surroundings.directory);
    };
    co_await on_own_thread(list);
    for (const auto& label : labels) {
        git_recovery git(surroundings.directory, label, {}, trace);
        co_await git.restore();
    }
    has_looked_ = true;
}

asio::awaitable<bool> step_runtime::clear_the_way(const step_context& context) const {
    if (!has_looked_) {
        co_await looking_.take(look_for_leftovers(context.current.trace()));
    }
    const std::string key = keys_left_running_.empty() ? "" : context.idempotency_key();
    bool ended = true;
    const auto end = [&] { ended = end_marked_processes(key_variable, key); };
    if (!key.empty() && keys_left_running_.contains(key)) {
        co_await on_own_thread(end);
    }
    if (ended) {
        keys_left_running_.erase(key);
    }
    co_return ended;
}

asio::awaitable<outcome<process_result>>
step_runtime::run(process_options options, const step_context* context, bool shows_output) const {
    options.directory = directory_for(context);
    options.keep_errors = context != nullptr;
    options.variables.insert(surroundings.variables.begin(), surroundings.variables.end());
    if (context != nullptr && !context->directory().empty()) {
        options.unset = repository_variables(); // They would lead git out of the worktree.
    }
    if (context != nullptr) {
        options.variables["REPRISE_ATTEMPT"] = std::to_string(context->current.number);
        std::string& told = options.variables["REPRISE_FAILURE_CONTEXT"];
        std::ranges::replace(told = context->current.failure_context, '\0', ' ');
        options.variables[key_variable] = context->idempotency_key();
        const bool is_clear = co_await clear_the_way(*context);
        if (!is_clear) {
            failure stuck(failure_kind::command,
                          "a process of this step's earlier run does not end");
            stuck.scope = failure_scope::machine;
            co_return stuck;
        }
    }
    if (shows_output && (surroundings.on_output || options.on_output)) {
        options.on_output = [this, own = std::move(options.on_output)](std::string_view lines) {
            std::string shown = text::replace_all(strip_terminal_codes(lines), "\r\n", "\n");
            std::ranges::replace(shown, '\r', '\n'); // As in a progress meter.
            keys.hide_in(shown);
            for (const auto* listener : {&own, &surroundings.on_output}) {
                if (*listener) {
                    (*listener)(shown);
                }
            }
        };
    }
    auto ran = co_await run_guarded(std::move(options), &guard_, key_variable);
    if (ran && context != nullptr && was_told_to_end(*ran)) {
        // If this process is told too, the wait is cancelled, and the attempt does not count.
        auto grace = steady_clock()->sleep_until(steady_clock()->now() + std::chrono::seconds(1));
        co_await context->current.untimed(std::move(grace));
    }
    if (ran) {
        if (hide_in_output(ran->output) && context != nullptr) {
            marks_of(*context).redacted = name_of_secret_in(ran->last_output);
        }
        hide_in_output(ran->last_output);
        hide_in_output(ran->errors);
    }
    co_return ran;
}

bool is_own_step(const step_scope& scope, std::string_view name) {
    return !scope.has_failure && !scope.has_report &&
           std::ranges::count(scope.earlier_steps, name) == 0;
}

std::string alteration_of(const outcome<process_result>& ran) {
    if (!ran || !ran->success()) {
        return {};
    }
    if (ran->output_cut) {
        return text::concat("is larger than the limit of ",
                            std::to_string(ran->output.size() >> 20U), " MiB");
    }
    return text::valid_utf8_length(ran->output) < ran->output.size()
               ? "has bytes that are not UTF-8"
               : "";
}

failure output_was_altered(std::string_view source, std::string_view alteration) {
    return unusable_value(text::concat(
        source, " cannot be used: the command's output ", alteration,
        ", and is not kept as it was. Pass it on in a file, or convert it with iconv."));
}

failure secret_was_taken(std::string_view source, std::string_view what) {
    return unusable_value(
        text::concat(source, " cannot be used: it held ", what, ", which was replaced by ",
                     redaction_mark, ". Let the command that needs the secret read its variable."));
}

void leave_evidence(const outcome<process_result>& ran, step_context& context) {
    context.evidence.erase(output_so_far);
    if (ran) {
        context.evidence["shell.output"] = as_evidence(ran->last_output);
        context.evidence["shell.stderr"] = as_evidence(ran->errors);
        context.evidence["shell.exit_code"] = ran->exit_status;
    }
}

outcome<std::string> command_output(outcome<process_result> ran, bool must_be_whole) {
    if (!ran) {
        return std::move(ran).error();
    }
    if (!ran->success()) {
        return ran->to_failure();
    }
    const std::string limit = std::to_string(ran->output.size() >> 20U) + " MiB";
    if (const std::string alteration = must_be_whole ? alteration_of(ran) : "";
        !alteration.empty()) {
        return failure(failure_kind::command,
                       text::concat("The command's output ", alteration, "."))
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

} // namespace reprise::detail
