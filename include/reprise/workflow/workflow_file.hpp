// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/http/network_options.hpp>
#include <reprise/workflow/job_definition.hpp>
#include <reprise/workflow/removal.hpp>

#include <boost/asio/any_io_executor.hpp>

#include <filesystem>

namespace reprise {
namespace detail {
struct workflow_source;
}

/// What is said about a workflow from outside its file. It is stored with the job.
class workflow_settings {
public:
    /// Leaves everything to the file.
    workflow_settings();

    std::string input;               ///< In place of `map.input`; `-` is standard input.
    std::optional<int> max_parallel; ///< In place of the file's.

    /// For a task graph: who answers `Pool` actions, as `PROVIDER/MODEL` or an agent.
    std::string pool;

    /// The value of a task graph's first task, as JSON or as a path.
    std::string entrypoint_value;
    std::string initial_state; ///< In place of that, all its first tasks.

    /// Where the caller writes the results, if in a file.
    std::string output;
    std::string table;          ///< The same for a `result_table`.
    std::string sheet;          ///< In place of `map.sheet`.
    std::string encoding;       ///< In place of `map.encoding`.
    std::optional<bool> header; ///< In place of `map.header`.
    /// A file of prices in LiteLLM's format, for the models that the workflow gives none for. The
    /// job keeps those that it uses.
    std::string prices;

    std::optional<std::int64_t> sample; ///< Only this many items run; see `sample_of`.
    std::uint64_t seed = 0;             ///< Of that sample.

    /// Each `KEY=VALUE` changes one setting of the file; doc/reference/scoring.md has the keys.
    std::vector<std::string> overrides;

    /// The file that the caller has read keys from, if any. It is only kept from being overwritten.
    std::string env_file;
};

/// A step's prompt for one item. What is known only as the job runs stays a variable.
struct prompt_preview {
    std::string step;   ///< Its name.
    std::string system; ///< May be empty.
    std::string prompt; ///< Without a schema or feedback.
};

/// What a workflow's input holds.
struct input_survey {
    std::int64_t items = 0;              ///< How many.
    std::vector<std::string> notes;      ///< As `workflow_file::notes`, about the input.
    std::vector<prompt_preview> prompts; ///< Those of the first item.
};

/// What the steps of a workflow use while they run.
class workflow_surroundings {
public:
    /// Sets `executor`.
    explicit workflow_surroundings(asio::any_io_executor its_executor);

    asio::any_io_executor executor; ///< That of the job; connections belong to it.
    network_options network;        ///< For the models. `env` draws on its variables too.

    /// Gets commands' own output, with keys hidden.
    std::function<void(std::string_view)> on_output;

    /// Gets a line for each decision about an input file, on the thread that reads it.
    std::function<void(std::string_view)> on_note;

    /// The caller's own files, such as its output. Git recovery leaves them and the store alone,
    /// and no value in a path can name them. They may hold no pattern.
    std::vector<std::filesystem::path> own_files;

    /// True sends every `llm` step of the items as a batch, false none.
    std::optional<bool> as_batch;

    /// For a job that began on another machine: if its directory is not on this one, the steps run
    /// in the current directory. Otherwise that is refused.
    bool may_move = false;

    /// False where the definition serves only to list, cancel or retrieve batches. A stored job is
    /// then not refused for a mistake that an earlier release let through.
    bool runs_steps = true;

    bool calls_models = true; ///< False needs no key, and does for `amend_job`.
};

/// The most that one step can do.
struct step_plan {
    std::string name;             ///< The step's.
    std::int64_t max_runs = 1;    ///< Over all runs of its item.
    int item_runs = 1;            ///< How often the error policy can run the item whole.
    std::vector<duration> delays; ///< In one run of the item, without jitter; the first 1,000.
    duration longest_wait{};      ///< In all, with jitter and without `Retry-After`.
    std::int64_t max_repairs = 0; ///< Over all runs of its item.
};

/// Reads an expression in the language of a map's `filter`, for the items of a stored job. Throws
/// `usage_error` for a mistake, and for a field that none of those items has.
item_predicate filter_for_job(std::string_view expression, const job_store& store,
                              const std::string& job_id);

/// For `job_store`: what the steps are of the job with this source, if a workflow file defined it.
std::string outline_of_workflow(std::string_view source);

/// A checked workflow or task graph, in YAML or JSON. doc/reference/workflow.md describes the file.
///
/// Cheap to copy. Every function throws `usage_error` for a mistake, with file, line and cause.
class workflow_file {
public:
    /// Reads and checks the file and its schemas. It needs no key, and runs nothing. Its error has
    /// a line for each mistake.
    static workflow_file load(const std::filesystem::path& file,
                              const workflow_settings& settings = {});

    /// The workflow that a job was started with, from `job_store::source`.
    static workflow_file from_source(std::string_view source);

    /// Another file, with the settings and the directory of this one. Its definition has the
    /// `changes` from this one's.
    workflow_file mended(const std::filesystem::path& file) const;

    /// The same workflow with another `workflow_settings::prices`.
    workflow_file repriced(const std::filesystem::path& prices) const;

    /// Those of its files, the input apart, that now hold something else than when it was loaded.
    std::vector<std::filesystem::path> changed_files() const;

    /// Whether both were loaded from one path, in one directory, for input of the same name.
    bool has_same_origin(const workflow_file& other) const;

    /// An id for the next job of that origin. It is the same in every process until one has created
    /// the job, so of two that start at once, the store refuses one.
    std::string next_job_id(const job_store& store, std::string_view job_name) const;

    /// Whether both have the same steps, which would give the same outputs. Their retries, limits
    /// and layout may differ.
    bool has_same_steps(const workflow_file& other) const;

    /// The file that it was loaded from, as an absolute path.
    const std::filesystem::path& path() const noexcept;

    /// One entry for each step, and for each check of its work, in the file's order.
    const std::vector<step_plan>& plan() const noexcept { return plan_; }

    /// Lines for the user: what was decided about the file, and what is allowed but is more likely
    /// a mistake.
    const std::vector<std::string>& notes() const noexcept;
    /// Lines on what a run would lack as things stand now: its input, or a variable.
    const std::vector<std::string>& lacks() const noexcept;

    /// Those that it was loaded with.
    const workflow_settings& settings() const noexcept;

    /// The files that the job reads: its keys and prices, this one, its schemas and, last, its
    /// input.
    std::vector<std::filesystem::path> files() const;

    /// Reads the input through, if it is there and no setup is to make it. It refuses input in
    /// which no item has a field that is needed.
    std::optional<input_survey> survey_input() const;

    /// The job, ready for `run_job`. A missing key is refused here, before any call.
    job_definition define(const workflow_surroundings& surroundings) const;

private:
    explicit workflow_file(detail::workflow_source source);

    std::shared_ptr<const detail::workflow_source> source_;
    std::vector<step_plan> plan_;
};

} // namespace reprise
