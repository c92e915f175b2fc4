// SPDX-License-Identifier: BSL-1.0

#include "command_line.hpp"

#include <reprise/steps/env_file.hpp>
#include <reprise/version.hpp>

#include <CLI/CLI.hpp>

#include <charconv>
#include <cmath>

namespace runner {
namespace {

constexpr const char* first_steps =
    R"(`reprise demo` needs no key, and `reprise init` writes a starter. The smallest workflow, as hello.yaml:

  commands:
    - llm: {model: anthropic/MODEL, prompt: "Give a city as JSON, with name and country."}
      validate: {required_fields: [name, country]}
      retry: {max_attempts: 3}

  reprise check hello.yaml
  ANTHROPIC_API_KEY=... reprise run hello.yaml

Other models: openai/... (OPENAI_API_KEY), gemini/... (GEMINI_API_KEY), ollama/... (no key).
Results go to standard output, one line for each item. In a pipe or a file, they are JSON.
Exit status: 0 all the work is done; 1 some is not; 2 bad usage, workflow or input;
130 or 143 interrupted, and resumable.)";

/// Any other complaint about it would repeat it, with its password.
void refuse_stray_url(std::span<char*> arguments) {
    for (std::size_t i = 1; i < arguments.size(); ++i) {
        const std::string_view word = arguments[i];
        if (word == "--" && std::string_view(arguments[1]) == "retry") {
            return; // The rest is another program's.
        }
        const bool is_url = word.starts_with("postgresql://") || word.starts_with("postgres://");
        if (is_url && std::string_view(arguments[i - 1]) != "--store") {
            throw reprise::usage_error("a store's URL goes after --store, or in REPRISE_STORE");
        }
    }
}

/// CLI11 would call the word an unexpected argument, or ask for a subcommand.
void refuse_unknown_command(const CLI::App& app, std::span<char*> words) {
    const auto commands = app.get_subcommands([](const CLI::App*) { return true; });
    if (commands.empty() || words.empty() || words[0][0] == '-') {
        return;
    }
    std::string names;
    for (const CLI::App* command : commands) {
        if (command->get_name() == words[0]) {
            refuse_unknown_command(*command, words.subspan(1));
            return;
        }
        names += (names.empty() ? "" : ", ") + command->get_name();
    }
    throw reprise::usage_error(std::string("unknown command '") + words[0] + "'; the commands of " +
                               app.get_name() + " are: " + names);
}

/// What is set already stays, as with other readers of such files.
void load_env_file(const std::string& file) {
    for (const auto& [name, value] : reprise::read_env_file(file)) {
        if (reprise::process_environment(name).empty()) {
            ::setenv(name.c_str(), value.c_str(), 1);
        }
    }
}

class command_builder {
public:
    explicit command_builder(invocation& asked) : asked_(&asked) {}

    void add_all(CLI::App& app) const {
        add(app, "demo", "Watch a simulated model give an invalid answer, and then correct it");
        auto& init = add(app, "init", "Write a starter workflow with sample input");
        init.add_option("FOLDER", asked_->file, "Where to write it [default: here]");
        init.add_option("--model", asked_->model, "Its model, as PROVIDER/MODEL");
        add_run(app);
        auto& check =
            add(app, "check",
                "Find mistakes without running anything, and show each step's runs and delays");
        check.add_option("FILE,--config", asked_->file, "A workflow or a task graph")->required();
        check.add_option("--input", asked_->settings.input, "Check this input file too");
        add_input_form(check);
        add_overrides(check);
        add_prices(check);
        add_env_file(check);
        check.add_flag("--json", asked_->json, "Print JSON");
        auto& resume = on_job(app, "resume", "Continue a job that was interrupted or stopped");
        add_watching(resume);
        resume.add_option("--settle", asked_->settle,
                          "If it is unknown whether a batch was created: its id, or 'none'");
        resume.add_option("--abandon", asked_->abandon,
                          "Forget this open batch, and pay for its records again");
        add_fix(resume);
        add_limit(resume);
        add_money(resume);
        add_detach(resume);
        add_watching(on_job(app, "worker", "Join a job in PostgreSQL as one more worker"));
        auto& report =
            on_job(app, "report", "Write an HTML report of a job's results, failures and cost");
        report.add_option("--output", asked_->settings.output,
                          "The page's file; - is standard output [default: JOB.html]");
        report.add_option("--item", asked_->items, "Include this item in full")
            ->allow_extra_args(false);
        add_results(app);
        add_eval(app);
        auto& amend = on_job(app, "amend", "Take a person's corrections from the job's table");
        amend.add_option("--from", asked_->settings.input, "The edited .xlsx, .csv or .tsv file")
            ->required();
        add_file_form(amend);
        auto& status = on_job(app, "status", "Show a job's status, or list all jobs");
        status.get_option("JOB")->required(false);
        status.add_flag("--json", asked_->json, "Print JSON Lines");
        add_dlq(*app.add_subcommand("dlq", "Work with a job's failed items, its dead letters")
                     ->require_subcommand(1));
        auto& batch = *app.add_subcommand("batch", "Work with a job's open provider batches")
                           ->require_subcommand(1);
        on_job(batch, "status", "Ask the provider for the status of the open batches")
            .add_flag("--json", asked_->json, "Print JSON Lines");
        on_job(batch, "retrieve",
               "Store the results of the batches that have ended, and send nothing");
        on_job(batch, "cancel", "Cancel the open batches, and keep their finished results")
            .add_flag("--json", asked_->json, "Print JSON Lines");
        add_removal(app);
        add_retry(app);
    }

private:
    CLI::App& add(CLI::App& parent, const std::string& name, const std::string& about) const {
        const std::string full =
            parent.get_parent() != nullptr ? parent.get_name() + " " + name : name;
        return *parent.add_subcommand(name, about)->callback([asked = asked_, full] {
            asked->command = full;
        });
    }

    void add_store(CLI::App& command) const {
        command.add_option("--store", asked_->store,
                           "A folder, an SQLite file or a postgresql:// URL "
                           "[default: $REPRISE_STORE, or .reprise]");
        add_env_file(command);
    }

    void add_env_file(CLI::App& command) const {
        command.add_option("--env-file", asked_->env_file,
                           "Read keys and other variables from this file");
    }

    void add_limit(CLI::App& command) const {
        command
            .add_option("--limit", asked_->limit,
                        "Run only this many items, and estimate the cost of the rest")
            ->check(CLI::Range(1, INT32_MAX));
    }

    void add_prices(CLI::App& command) const {
        command.add_option("--prices", asked_->settings.prices,
                           "Models' prices, in LiteLLM's format");
    }

    void add_money(CLI::App& command) const {
        add_prices(command);
        const auto read = [asked = asked_](const std::string& typed) {
            const char* const end = typed.data() + typed.size();
            double dollars = HUGE_VAL;
            if (typed != "off" &&
                (std::from_chars(typed.data() + (typed.starts_with('$') ? 1 : 0), end, dollars)
                         .ptr != end ||
                 !std::isfinite(dollars))) {
                throw CLI::ValidationError("--max-cost", "expected dollars, such as 2.50, or off");
            }
            asked->max_cost = dollars;
        };
        command.add_option_function<std::string>(
            "--max-cost", read, "The most that the job may cost, in dollars, or off");
    }

    void add_file_form(CLI::App& command) const {
        command.add_option("--sheet", asked_->settings.sheet,
                           "The sheet of a workbook: its name, or its number from 1");
        command.add_option("--encoding", asked_->settings.encoding,
                           "The input's encoding, such as windows-1252 or utf-16 [default: UTF-8]");
    }

    void add_input_form(CLI::App& command) const {
        add_file_form(command);
        command.add_option("--header", asked_->settings.header,
                           "true if a table's first row names its columns, false if it is an item");
    }

    CLI::Option* add_table(CLI::App& command) const {
        return command.add_option("--table", asked_->settings.table,
                                  "Write the results to this .csv, .tsv or .xlsx file");
    }

    void add_overrides(CLI::App& command) const {
        command
            .add_option("--set", asked_->settings.overrides,
                        "KEY=VALUE: change a setting of the file, such as model=openai/MODEL")
            ->allow_extra_args(false);
    }

    void add_results(CLI::App& app) const {
        auto& results = on_job(app, "results", "Print a job's results in input order");
        auto* table = add_table(results);
        results.add_flag("--json", asked_->json, "Print JSON Lines, on a terminal too")
            ->excludes(table);
        auto* examples = results
                             .add_flag("--as-examples", asked_->as_examples,
                                       "Print the amended items as JSON Lines, for llm.examples")
                             ->excludes(table);
        results.add_option("--step", asked_->step, "Only the corrections of this step")
            ->needs(examples);
    }

    void add_eval(CLI::App& app) const {
        auto& eval = on_job(
            app, "eval", "Score a job's answers against labels in its input, or compare two jobs");
        eval.add_option("OTHER", asked_->other_job, "A second job, to compare with the first");
        eval.add_option("--expect", asked_->expected,
                        "FIELD=COLUMN: a field of the output, and the column that holds its label")
            ->required()
            ->allow_extra_args(false);
        const auto read_share = [asked = asked_](const std::string& typed) {
            const bool is_percent = typed.ends_with('%');
            const char* const end = typed.data() + typed.size() - (is_percent ? 1 : 0);
            double share = 0;
            const bool is_number = std::from_chars(typed.data(), end, share).ptr == end;
            asked->max_wrong = is_percent ? share / 100 : share;
            if (!(is_number && asked->max_wrong > 0 && asked->max_wrong < 1)) {
                throw CLI::ValidationError("--max-wrong", "expected a share, such as 5% or 0.05");
            }
        };
        eval.add_option_function<std::string>(
                "--max-wrong", read_share,
                "Recommend a min_probability that leaves at most this share wrong, such as 5%")
            ->excludes("OTHER");
        eval.add_flag("--exact", asked_->is_exact,
                      "Letter case, spaces and punctuation must match too");
        eval.add_flag("--json", asked_->json, "Print JSON");
    }

    void add_removal(CLI::App& app) const {
        auto& remove = on_job(app, "rm", "Remove a job, or all old ones, from the store");
        remove.get_option("JOB")->required(false);
        remove.add_option_function<std::string>(
            "--older-than",
            [asked = asked_](const std::string& text) {
                asked->older_than = reprise::parse_duration(text);
                // A bare 30 would be seconds, and take every job.
                if (!asked->older_than ||
                    text.find_first_not_of("0123456789. ") == std::string::npos) {
                    throw CLI::ValidationError("--older-than",
                                               "expected a duration with its unit, such as 30d");
                }
            },
            "Remove every job that is older than this, such as 30d");
        auto& forget = on_job(app, "forget", "Remove some of a job's items, with all their text");
        forget.add_option("--where", asked_->where, "The items, as in a map's filter: \"id == 7\"")
            ->required();
        for (auto* command : {&remove, &forget}) {
            command->add_flag("-y,--yes", asked_->yes, "Do not ask for confirmation");
        }
    }

    void add_retry(CLI::App& app) const {
        auto& retry =
            add(app, "retry", "Run one command until it succeeds: retry [OPTIONS] -- COMMAND");
        retry.add_option("COMMAND", asked_->arguments, "The program and its arguments")->required();
        retry.positionals_at_end();
        for (const auto& [flag, about] : std::initializer_list<std::pair<const char*, const char*>>{
                 {"max-attempts", "How many times it may run, the first included [default: 3]"},
                 {"backoff",
                  "none, fixed, linear, exponential or fibonacci [default: exponential]"},
                 {"initial-delay", "The first wait [default: 1s]"},
                 {"max-delay", "The longest wait [default: 30s]"},
                 {"jitter", "true, full, decorrelated, or a duration to add"},
                 {"timeout", "The time limit for each attempt"},
                 {"deadline", "The time limit for all attempts and waits"},
                 {"retry-on", "Retry only this kind of failure, such as network"}}) {
            retry.add_option_function<std::string>(
                std::string("--") + flag,
                [asked = asked_, name = flag](const std::string& value) {
                    std::string key = name;
                    std::ranges::replace(key, '-', '_');
                    asked->policy_keys[key] = value;
                },
                about);
        }
        retry.add_option("--policy", asked_->policy_json,
                         "Any other keys of a policy, as a JSON object");
        retry
            .add_option("--on-status", asked_->retried_statuses,
                        "Retry only these exit statuses, such as 1,75")
            ->delimiter(',')
            ->allow_extra_args(false)
            ->check(CLI::Range(1, 255));
        retry.add_flag("--no-input", asked_->reads_no_input, "Leave standard input unread");
        retry.add_option("--trace", asked_->trace, "Write every event to this file, as JSON Lines");
        retry.add_flag("-q,--quiet", asked_->quiet, "Do not report failed attempts");
        add_env_file(retry);
    }

    void add_fix(CLI::App& command) const {
        command.add_option("--workflow", asked_->file,
                           "Use this changed workflow file from now on");
    }

    void add_detach(CLI::App& command) const {
        command.add_flag("--detach", asked_->detach,
                         "Run setup, store the items, and leave them to workers");
    }

    CLI::App& on_job(CLI::App& parent, const std::string& name, const std::string& about) const {
        auto& command = add(parent, name, about);
        command.add_option("JOB", asked_->job, "The job's id")->required();
        add_store(command);
        return command;
    }

    void add_watching(CLI::App& command) const {
        command.add_option("--output", asked_->settings.output,
                           "Write the results to this file, as JSON Lines");
        add_table(command);
        command.add_option("--trace", asked_->trace,
                           "Write every event to this file, as JSON Lines");
        command
            .add_option("--max-parallel", asked_->settings.max_parallel,
                        "How many items run at once")
            ->check(CLI::Range(1, 100'000));
        command.add_option_function<std::string>(
            "--lease",
            [asked = asked_](const std::string& text) {
                asked->lease = reprise::parse_duration(text);
                if (!asked->lease) {
                    throw CLI::ValidationError("--lease", "expected a duration such as 30s");
                }
            },
            "On PostgreSQL, how long a silent worker keeps its tasks [default: 30s]");
        const CLI::Validator duration_or_off(
            [](const std::string& text) {
                return text == "off" || reprise::parse_duration(text)
                           ? ""
                           : "expected a duration such as 30m, or off";
            },
            "");
        command
            .add_option("--max-outage", asked_->max_outage,
                        "How long to wait for a service that is down, or off [default: 6h]")
            ->check(duration_or_off);
        auto* verbose = command.add_flag("-v,--verbose", asked_->verbose, "Show every event");
        command.add_flag("-q,--quiet", asked_->quiet, "Show only the summary")->excludes(verbose);
    }

    void add_run(CLI::App& app) const {
        auto& run = add(app, "run", "Run a workflow or a task graph");
        run.add_option("FILE,--config", asked_->file, "A workflow or a task graph, in YAML or JSON")
            ->required();
        run.add_option("--input", asked_->settings.input,
                       "The items: JSON, JSON Lines, CSV, TSV, .xlsx, a folder or a pattern; - is "
                       "standard input");
        add_input_form(run);
        add_overrides(run);
        auto* sample = run.add_option("--sample", asked_->settings.sample,
                                      "Run only a random sample of this many items")
                           ->check(CLI::Range(1, INT32_MAX));
        run.add_option("--seed", asked_->settings.seed, "Draw another sample [default: 0]")
            ->needs(sample);
        run.add_option("--job-id", asked_->job, "The id of the new job");
        run.add_flag("--continue", asked_->continues,
                     "Resume the unfinished job of this workflow and input, if there is one");
        add_store(run);
        add_watching(run);
        add_detach(run);
        add_limit(run);
        add_money(run);
        run.add_option("--reuse", asked_->reuse,
                       "Reuse this job's answers wherever the request is unchanged")
            ->allow_extra_args(false);
        run.add_flag(
               "--reuse-anyway", asked_->reuse_anyway,
               "Reuse them even if the fields, labels or descriptions of the schema have changed")
            ->needs("--reuse");
        run.add_option("--entrypoint-value", asked_->settings.entrypoint_value,
                       "A graph's first value: JSON or a path");
        run.add_option("--initial-state", asked_->settings.initial_state,
                       "A graph's first tasks: JSON or a path");
        run.add_option("--pool", asked_->settings.pool,
                       "The model or agent that answers a graph's Pool actions");
    }

    CLI::App& on_letters(CLI::App& dlq, const std::string& name, const std::string& about) const {
        auto& command = on_job(dlq, name, about);
        const CLI::Validator not_empty(
            [](const std::string& value) { return value.empty() ? "it may not be empty" : ""; },
            "");
        command.add_option("ITEM,--item", asked_->letters.item_id, "Only this item")
            ->check(not_empty);
        command
            .add_option("--cause", asked_->letters.cause_id,
                        "Only this cause, by its id from `dlq stats`")
            ->check(not_empty);
        command.add_flag("--json", asked_->json, "Print JSON Lines");
        return command;
    }

    void add_dlq(CLI::App& dlq) const {
        on_letters(dlq, "list", "List the dead letters");
        on_job(dlq, "stats", "Group the dead letters by cause")
            .add_flag("--json", asked_->json, "Print JSON Lines");
        on_letters(dlq, "show", "Show dead letters with every attempt");
        on_letters(dlq, "export", "Print dead letters in full, as JSON Lines")
            .add_option("--output", asked_->settings.output, "Write to this file");
        on_letters(dlq, "purge", "Remove dead letters from the queue; their items stay failed");
        auto& retry = on_letters(dlq, "retry", "Run dead letters again");
        add_watching(retry);
        add_fix(retry);
        add_money(retry);
        retry.add_option("--run-mode", asked_->run_mode, "Send llm steps online or as a batch")
            ->check(CLI::IsMember({"online", "batch"}));
        retry.add_flag("--keep-finished", asked_->keep_finished,
                       "Start at the step that failed, and keep the outputs before it");
        retry.add_flag("--exhausted", asked_->letters.exhausted, "Run exhausted items again too");
        auto* forced = retry.add_flag("--reduce", asked_->reduce_again,
                                      "Run reduce again, even if no result changes");
        retry.add_flag("--no-reduce", asked_->skips_reduce, "Do not run reduce")->excludes(forced);
    }

    invocation* asked_;
};

} // namespace

std::optional<int> parse_command_line(int count, char** arguments, invocation& asked) {
    CLI::App app("Runs model calls, agents and commands until they finish.", "reprise");
    app.set_version_flag("--version", "reprise " REPRISE_VERSION_STRING);
    app.require_subcommand(0, 1);
    command_builder(asked).add_all(app);
    app.footer(first_steps);
    try {
        const std::span words(arguments, static_cast<std::size_t>(count));
        refuse_stray_url(words);
        refuse_unknown_command(app, words.subspan(1));
        app.parse(count, arguments);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? all_well : bad_usage;
    }
    if (asked.command.empty()) {
        std::cerr << app.help();
        return bad_usage;
    }
    if (asked.command == "dlq retry" && !asked.letters.item_id.empty()) {
        asked.letters.exhausted = true;
    }
    if (!asked.env_file.empty()) {
        load_env_file(asked.env_file);
    }
    asked.store_is_implied = asked.store.empty();
    if (asked.store_is_implied) {
        const std::string usual = reprise::process_environment("REPRISE_STORE");
        asked.store = usual.empty() ? ".reprise" : usual;
    }
    return std::nullopt;
}

} // namespace runner
