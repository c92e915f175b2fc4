// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "earlier_job.hpp"
#include "hangup.hpp"
#include "job_loading.hpp"
#include "job_sinks.hpp"
#include "money_words.hpp"
#include "output/output_files.hpp"
#include "output/result_forms.hpp"

#include <reprise/steps/result_table.hpp>
#include <reprise/workflow/batch_step.hpp>
#include <reprise/workflow/job_batches.hpp>

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include <iostream>
#include <utility>

namespace runner {
namespace {

namespace asio = boost::asio;
namespace fs = std::filesystem;

/// One run of a job, from the first line on the console to the exit status.
class job_session {
public:
    explicit job_session(const invocation& asked)
        : asked_(asked), store_(store_of(asked)), workflow_(workflow_for(asked, store_)),
          output_file_(asked.settings.output),
          console_(std::make_shared<job_console>(asked.verbose, asked.quiet, queue_)) {}

    int run() {
        find_remembered_output();
        auto job = define();
        if (asked_.command == "run") {
            look_for_earlier_job(job);
        }
        open_outputs();
        for (const auto& note : notes_before_start(asked_, store_, workflow_)) {
            console_->say(note);
        }
        if (asked_.command == "dlq retry" && !asked_.skips_reduce && !job.reduce.empty() &&
            store_.status(asked_.job).finished) {
            console_->say(
                asked_.reduce_again
                    ? "Reduce will run again."
                    : "Reduce will run again if a result changes; --no-reduce leaves it out.");
        }
        max_parallel_ = job.max_parallel;
        has_batches_ = std::ranges::any_of(job.steps, [](const reprise::step& one) {
            return one.batch && one.batch->takes_new_items;
        });
        std::exception_ptr thrown;
        reprise::job_status status;
        asio::co_spawn(
            context_, start(std::move(job)),
            asio::bind_cancellation_slot(
                interrupt_.slot(), [&](const std::exception_ptr& error, reprise::job_status ended) {
                    thrown = error;
                    status = std::move(ended);
                    context_.stop();
                }));
        catch_signals();
        await_signal();
        keep_ticking();
        context_.run();
        // What follows may wait for a reader, and a signal must still end that.
        signals_.remove(SIGINT);
        signals_.remove(SIGTERM);
        sinks_->finish();
        if (!thrown && store_.is_shared()) {
            add_other_workers_results();
        }
        queue_->flush();
        if (!thrown && status.stop_cause.empty()) {
            thrown = error_of_output();
        }
        if (!id_.empty()) {
            record_if_possible(reprise::written_files(store_, id_), output_file_);
        }
        return thrown ? conclude(thrown) : conclude(status);
    }

private:
    /// With `--continue`, this may turn the command into a `resume`.
    void look_for_earlier_job(reprise::job_definition& job) {
        // Before the search: a job that another command creates meanwhile is found, or has this id.
        const std::string new_id = asked_.continues && asked_.job.empty()
                                       ? workflow_.next_job_id(store_, job.name)
                                       : asked_.job;
        const earlier_job found = find_earlier_job(asked_, store_, workflow_, job);
        if (!found.warning.empty()) {
            console_->say(found.warning);
        }
        if (!found.stored) {
            asked_.job = new_id;
            return;
        }
        asked_.command = "resume";
        asked_.job = found.id;
        workflow_ = brought_up_to_date(*found.stored, asked_);
        find_remembered_output();
        auto items = std::move(job.items);
        job = define();
        job.items = std::move(items);
    }

    /// The job remembers its output, but not for its workers.
    void find_remembered_output() {
        const std::string& remembered = workflow_.settings().output;
        if (!output_file_.empty() || asked_.command == "worker") {
            return;
        }
        output_file_ = remembered;
        if (names_regular_file(remembered)) {
            output_file_ = reprise::written_files(store_, asked_.job).place_for_results(remembered);
            std::cerr << why_beside(remembered, output_file_);
        }
    }

    reprise::job_definition define() {
        reprise::workflow_surroundings surroundings(context_.get_executor());
        surroundings.on_output = [this](std::string_view text) { console_->echo(text); };
        surroundings.on_note = [this](std::string_view note) { console_->say(note); };
        if (!asked_.run_mode.empty()) {
            surroundings.as_batch = asked_.run_mode == "batch";
        }
        surroundings.may_move = store_.is_shared();
        surroundings.runs_steps = asked_.command != "batch retrieve";
        for (const auto& file : {output_file_, asked_.trace, table_file(), asked_.env_file,
                                 workflow_.settings().env_file}) {
            if (!file.empty()) {
                surroundings.own_files.push_back(fs::absolute(file));
            }
        }
        auto job = workflow_.define(surroundings);
        job.max_parallel = asked_.settings.max_parallel.value_or(job.max_parallel);
        if (!asked_.max_outage.empty()) {
            job.errors.max_outage = reprise::parse_duration(asked_.max_outage);
        }
        return job;
    }

    /// Like the output, it is remembered by the job, but not for its workers.
    std::string table_file() const {
        return asked_.settings.table.empty() && asked_.command != "worker"
                   ? workflow_.settings().table
                   : asked_.settings.table;
    }

    void open_outputs() {
        if (const std::string table = table_file(); !table.empty()) {
            static_cast<void>(reprise::result_table(table));
            refuse_to_overwrite(table, asked_, &workflow_);
            for (const auto& other : {output_file_, asked_.trace}) {
                if (!other.empty() && weakly_canonical(fs::absolute(other)) ==
                                          weakly_canonical(fs::absolute(table))) {
                    throw reprise::usage_error("the table needs a file of its own");
                }
            }
        }
        refuse_to_overwrite(output_file_, asked_, &workflow_);
        refuse_to_overwrite(asked_.trace, asked_, &workflow_);
        output_.emplace(output_file_);
        if (std::error_code ignored;
            output_->is_regular_file() && fs::equivalent(output_file_, asked_.trace, ignored)) {
            throw reprise::usage_error("the results and the trace need a file each");
        }
        sinks_.emplace(console_, asked_.trace);
    }

    asio::awaitable<reprise::job_status> start(reprise::job_definition job) {
        reprise::job_options options(asked_.job);
        options.sink = sinks_->all();
        options.never_created = asked_.settle == "none";
        options.adopt_batch = options.never_created ? "" : asked_.settle;
        options.abandon_batch = asked_.abandon;
        options.lease = asked_.lease.value_or(options.lease);
        options.detach = asked_.detach;
        options.keep_finished = asked_.keep_finished;
        options.limit = asked_.limit;
        options.max_cost = asked_.max_cost;
        options.reuse = asked_.reuse;
        options.reuse_anyway = asked_.reuse_anyway;
        options.skips_reduce = asked_.skips_reduce;
        options.on_note = [this](std::string_view note) { console_->say(note); };
        options.on_start = [this](const std::string& id) { begin(id); };
        options.on_progress = [this](const reprise::job_progress& progress) {
            console_->update(progress);
        };
        options.on_result = [this, is_short =
                                       output_->is_terminal()](const reprise::item_result& result) {
            failed_now_ = failed_now_ || !result.is_accepted;
            if (is_short) {
                console_->hide_bar();
            }
            write_result(is_short ? short_line(result) : to_json_line(result));
        };
        options.holds_back = [this] { return queue_->backlog() > std::size_t{64} * 1024; };
        options.on_failures = [this](std::span<const reprise::item_result> failures) {
            for (const auto& failed : failures) {
                console_->say("[" + failed.id + "] " + file_prefix(failed.item) +
                              reprise::error_for_people(failed.error));
            }
        };
        if (asked_.command == "dlq retry") {
            return reprise::retry_dead_letters(std::move(job), store_, std::move(options),
                                               asked_.letters, asked_.reduce_again);
        }
        const std::map<std::string, decltype(&reprise::run_job)> ways{
            {"run", reprise::run_job},
            {"resume", reprise::resume_job},
            {"worker", reprise::join_job},
            {"batch retrieve", reprise::retrieve_job_batches}};
        return ways.at(asked_.command)(std::move(job), store_, std::move(options));
    }

    void write_result(std::string line) {
        if (output_->is_regular_file()) {
            output_->write_line(std::move(line));
            return;
        }
        queue_->check();
        const std::size_t size = line.size();
        queue_->post(size, [this, line = std::move(line)]() mutable {
            output_->write_line(std::move(line));
        });
    }

    std::exception_ptr error_of_output() const {
        try {
            queue_->check();
        } catch (const std::exception&) {
            return std::current_exception();
        }
        return nullptr;
    }

    void begin(const std::string& id) {
        id_ = id;
        console_->say("Job " + id);
        if (asked_.command == "run") {
            sinks_->start_afresh();
        }
        if (output_->is_regular_file()) {
            reprise::written_files(store_, id_).reopen(output_file_);
        }
        rewrite_output();
    }

    /// The file is made whole again from the store, whatever a crash left in it.
    void rewrite_output() {
        if (!output_->is_regular_file()) {
            return;
        }
        // It is emptied only once the store has answered.
        bool emptied = false;
        const auto empty_once = [&] {
            if (!std::exchange(emptied, true)) {
                output_->start_afresh();
            }
        };
        store_.for_each_result(id_, [&](const reprise::item_result& result) {
            empty_once();
            output_->write_line(to_json_line(result));
        });
        empty_once();
    }

    void add_other_workers_results() {
        try {
            rewrite_output();
        } catch (const reprise::store_error& error) {
            console_->say("reprise: " + output_file_ + " may lack results: " + error.what());
        }
    }

    void catch_signals() {
        signals_.add(SIGINT);
        signals_.add(SIGTERM);
        catch_hangup(signals_);
    }

    /// A second signal, or one that comes before the job has begun, ends the process at once.
    void await_signal() {
        signals_.async_wait([this](boost::system::error_code, int number) {
            // A closing terminal sends its signal twice.
            if ((std::exchange(signal_, number) != 0 && number != SIGHUP) || id_.empty()) {
                std::_Exit(128 + number);
            }
            interrupt_.emit(asio::cancellation_type::terminal);
            await_signal();
        });
    }

    void keep_ticking() {
        ticker_.expires_after(std::chrono::milliseconds(200));
        ticker_.async_wait([this](boost::system::error_code) {
            console_->tick();
            keep_ticking();
        });
    }

    void sum_up(const reprise::job_status& status) const {
        std::cerr << summary_of(status, asked_);
        if (const std::string table = table_file(); !table.empty() && !asked_.detach) {
            const std::string place =
                asked_.settings.table.empty()
                    ? reprise::written_files(store_, id_).place_for(table).string()
                    : table;
            std::cerr << why_beside(table, place) << write_table(place, store_, status);
        } else if (output_->is_terminal() && status.finished && asked_.command == "run") {
            std::cerr << "For the whole results: " << command_for("results", asked_, id_)
                      << " --json, or --table FILE.xlsx\n";
        }
    }

    int conclude(const reprise::job_status& status) const {
        sum_up(status);
        if (asked_.limit) {
            std::cerr << projection_of(store_, status, max_parallel_, has_batches_);
        }
        if (asked_.detach && !output_file_.empty()) {
            std::cerr << "When the job has ended, this writes " << output_file_ << ": "
                      << command_for("resume", asked_, id_) << '\n';
        }
        const bool failed = asked_.command == "dlq retry"
                                ? failed_now_
                                : status.items.failed + status.unaccepted > 0;
        return failed || !status.stop_cause.empty() ? something_failed : all_well;
    }

    int conclude(const std::exception_ptr& thrown) const {
        if (signal_ != 0 && reprise::is_cancellation(thrown)) {
            try {
                sum_up(store_.status(id_));
            } catch (const reprise::store_error&) {
                std::cerr << "To continue: " << command_for("resume", asked_, id_) << '\n';
            }
            return 128 + signal_;
        }
        const std::string resume = id_.empty()
                                       ? ""
                                       : "\nWhat is finished is kept. Once that is fixed: " +
                                             command_for("resume", asked_, id_);
        try {
            std::rethrow_exception(thrown);
        } catch (const reprise::usage_error& error) {
            throw reprise::usage_error(error.what() + resume);
        } catch (const std::bad_alloc&) {
            throw std::runtime_error("out of memory; a lower --max-parallel needs less" + resume);
        } catch (const std::exception& error) {
            throw std::runtime_error(error.what() + resume);
        }
    }

    invocation asked_;
    reprise::job_store store_;
    reprise::workflow_file workflow_;
    std::string output_file_;
    std::shared_ptr<output_queue> queue_ = std::make_shared<output_queue>();
    std::shared_ptr<job_console> console_;
    std::optional<result_output> output_;
    std::optional<job_sinks> sinks_;
    asio::cancellation_signal interrupt_;
    asio::io_context context_;
    asio::signal_set signals_{context_};
    asio::steady_timer ticker_{context_};
    std::string id_;
    int max_parallel_ = 1;
    bool has_batches_ = false;
    int signal_ = 0;
    bool failed_now_ = false;
};

} // namespace

int run_command(const invocation& asked) {
    if (asked.detach || asked.command == "worker") {
        reprise::job_store(asked.store).require_shared();
    }
    return job_session(asked).run();
}

} // namespace runner
