// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/workflow_file.hpp>

#include "config/diff/outline_reader.hpp"
#include "config/environment_reader.hpp"
#include "config/job_readers.hpp"
#include "config/lint/diagnostics.hpp"
#include "config/overrides.hpp"
#include "config/price_reader.hpp"
#include "steps/step_runtime.hpp"
#include "store/failure_cause.hpp"
#include "table/row_file.hpp"
#include "table/text_reader.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"
#include "workflow/job_context.hpp"
#include "workflow/lifecycle/job_options.hpp"

#include <cmath>

namespace reprise {
namespace {

using config::node;

std::filesystem::path present_directory(std::filesystem::path wanted, bool may_move) {
    if (std::error_code ignored; is_directory(wanted, ignored)) {
        return wanted;
    }
    if (!may_move) {
        throw usage_error(
            text::concat("the job's steps run in ", wanted.string(), ", which is gone"));
    }
    return std::filesystem::current_path();
}

config::build_context context_for(detail::workflow_source& source, const node& document,
                                  const std::filesystem::path& directory,
                                  const workflow_surroundings* surroundings) {
    step_surroundings around;
    around.outside = surroundings != nullptr ? surroundings->network.variables : around.outside;
    around.variables =
        config::read_environment(document.find("env"), around.outside, surroundings != nullptr);
    auto unset = config::note_unset_variables(document, around.outside, source);
    std::optional<model_client> models;
    if (surroundings != nullptr) {
        around.directory = present_directory(directory, surroundings->may_move);
        around.on_output = surroundings->on_output;
        around.own_files = surroundings->own_files;
    }
    if (surroundings != nullptr && surroundings->calls_models) {
        network_options network = surroundings->network;
        network.variables = config::variables_for_models(around);
        models.emplace(surroundings->executor, std::move(network));
    }
    config::build_context build{&source, &document, surroundings, std::move(models),
                                step_scope(std::move(around))};
    build.unset_variables = std::move(unset);
    return build;
}

/// A list as the whole file is its `commands`.
node document_of(detail::workflow_source& source) {
    node whole = config::parse_workflow(source.text_of(source.file), source.shown_name);
    if (whole.is_list()) {
        for (auto& step : whole.children) {
            step.key = "commands";
        }
        whole = whole.with_entries("", {whole.renamed("commands")});
    }
    for (const std::string& one : source.settings.overrides) {
        config::apply_override(whole, one);
    }
    return whole;
}

/// What a build tells beside its job.
struct build_findings {
    std::vector<step_plan> plan;
    std::vector<config::item_needs::prompt> prompts;
    std::function<void(std::string_view)> on_note; ///< Given to the build.
};

/// Without `surroundings` it only checks, and the job must not be run.
job_definition build_job(detail::workflow_source& source, const node& document,
                         const workflow_surroundings* surroundings, build_findings& found) {
    source.lacks.clear();
    source.only_warns =
        source.is_from_store && (surroundings == nullptr || !surroundings->runs_steps);
    if (!document.is_map()) {
        document.expected(
            "a workflow: a list of steps, or a map with 'commands', 'map' or 'steps'");
    }
    const bool is_graph = document.find("steps") != nullptr &&
                          document.one_of({"commands", "phases", "map"}) == nullptr;
    auto build = context_for(source, document,
                             is_graph ? source.file.parent_path() : source.directory, surroundings);
    config::read_part([&] { config::check_prices(document); });
    build.on_note = found.on_note;

    source.outlines.clear();
    source.texts_read.clear();
    job_definition job = is_graph ? config::read_task_graph(build) : config::read_workflow(build);
    job.name = document.find("name") != nullptr ? document.at("name").as_name()
                                                : source.file.stem().string();
    job.max_parallel = source.settings.max_parallel.value_or(job.max_parallel);
    job.source = source.to_text();
    const auto& runtime = detail::access::runtime(build.scope);
    runtime->files_read = source.files();
    runtime->input = source.input_path.empty() ? "" : source.locate_input();
    job.gates = std::move(build.gates);
    job.unpriced = std::move(build.unpriced);
    found.plan = std::move(build.plan);
    found.prompts = std::move(build.needs.prompts);
    // A task's answer is judged by the schemas of the steps that follow, so the whole graph counts.
    const auto rules =
        std::hash<std::string>()(config::essence_of(document.find("steps")) + source.texts_read);
    for (const auto& kind : job.graph) {
        source.outlines.push_back({"graph", kind.first, true, "", "", text::hex_digits(rules), {}});
    }
    for (const auto& earlier : source.earlier) {
        job.changes[earlier->is_from_store ? earlier->as_stored : earlier->to_text()] =
            config::changes_between(earlier->outlines, source.outlines);
    }
    return job;
}

json::value origin_of(const detail::workflow_source& source) {
    const auto& given = source.settings;
    return json::array{source.file.string(),
                       source.directory.string(),
                       (source.directory / source.input).lexically_normal().string(),
                       given.pool,
                       given.entrypoint_value,
                       given.initial_state,
                       given.sheet,
                       given.sample.value_or(-1),
                       given.seed,
                       json::array(given.overrides.begin(), given.overrides.end())};
}

} // namespace

std::string outline_of_workflow(std::string_view source) {
    try {
        auto stored = detail::workflow_source::from_text(source);
        build_findings found;
        return detail::outline_of(build_job(stored, document_of(stored), nullptr, found)).to_text();
    } catch (const usage_error&) {
        return {}; // The job must open all the same.
    }
}

workflow_settings::workflow_settings() = default;

workflow_surroundings::workflow_surroundings(asio::any_io_executor its_executor)
    : executor(std::move(its_executor)) {}

workflow_file::workflow_file(detail::workflow_source source) {
    build_findings found;
    config::read_with_diagnostics(document_of(source), [&](const node& document) {
        build_job(source, document, nullptr, found);
    });
    plan_ = std::move(found.plan);
    source_ = std::make_shared<detail::workflow_source>(std::move(source));
}

workflow_file workflow_file::load(const std::filesystem::path& file,
                                  const workflow_settings& settings) {
    detail::workflow_source source{file.string(),
                                   absolute(file).lexically_normal(),
                                   std::filesystem::current_path(),
                                   settings,
                                   {}};
    if (!settings.prices.empty()) {
        source.price_list = config::read_price_list(settings.prices);
    }
    return workflow_file(std::move(source));
}

workflow_file workflow_file::from_source(std::string_view source) {
    return workflow_file(detail::workflow_source::from_text(source));
}

workflow_file workflow_file::mended(const std::filesystem::path& file) const {
    detail::workflow_source source{
        file.string(), absolute(file).lexically_normal(), source_->directory, source_->settings, {},
        source_->input};
    source.listed_prices = source_->listed_prices;
    source.earlier = source_->earlier;
    source.earlier.push_back(source_);
    for (const std::string& kept : source.settings.overrides) {
        source.note("The job keeps its --set " + text::printable(kept));
    }
    return workflow_file(std::move(source));
}

workflow_file workflow_file::repriced(const std::filesystem::path& prices) const {
    auto source = *source_;
    source.settings.prices = prices;
    source.price_list = config::read_price_list(prices);
    source.notes.clear();
    return workflow_file(std::move(source));
}

std::vector<std::filesystem::path> workflow_file::changed_files() const {
    std::vector<std::filesystem::path> changed;
    for (const auto& [path, kept] : source_->texts) {
        try {
            if (std::error_code ignored;
                std::filesystem::is_regular_file(path, ignored) &&
                detail::read_text_file(path, detail::workflow_source::max_text_size) != kept) {
                changed.emplace_back(path);
            }
        } catch (const usage_error&) {
            changed.emplace_back(path); // It could be read when it was kept.
        }
    }
    return changed;
}

bool workflow_file::has_same_origin(const workflow_file& other) const {
    return origin_of(*source_) == origin_of(*other.source_);
}

std::string workflow_file::next_job_id(const job_store& store, std::string_view job_name) const {
    const std::string start =
        text::concat(detail::start_of_job_id(job_name),
                     detail::stable_hash(to_json_text(origin_of(*source_))).substr(0, 8), "-");
    double last = 0;
    for (const std::string& id : store.job_ids()) {
        if (id.starts_with(start)) {
            last = std::max(last, text::parse_number(id.substr(start.size())).value_or(0));
        }
    }
    return start + std::to_string(std::llround(std::min(last, 1e15)) + 1);
}

bool workflow_file::has_same_steps(const workflow_file& other) const {
    return source_->outlines == other.source_->outlines;
}

const std::filesystem::path& workflow_file::path() const noexcept {
    return source_->file;
}

const std::vector<std::string>& workflow_file::notes() const noexcept {
    return source_->notes;
}

const std::vector<std::string>& workflow_file::lacks() const noexcept {
    return source_->lacks;
}

const workflow_settings& workflow_file::settings() const noexcept {
    return source_->settings;
}

std::vector<std::filesystem::path> workflow_file::files() const {
    return source_->files();
}

std::optional<input_survey> workflow_file::survey_input() const {
    auto source = *source_;
    input_survey survey;
    build_findings found;
    found.on_note = [&](std::string_view note) { survey.notes.emplace_back(note); };
    const job_definition job = build_job(source, document_of(source), nullptr, found);
    const bool present = !source.input_path.empty() && job.setup.empty() &&
                         detail::is_there_to_read(source.locate_input());
    if (!present && source.settings.input.empty()) {
        return std::nullopt;
    }
    job.items([&](const json::value& item) {
        for (const auto& one : std::exchange(found.prompts, {})) {
            survey.prompts.push_back({one.step, one.system.preview(item), one.text.preview(item)});
        }
        return ++survey.items > 0;
    });
    return survey;
}

job_definition workflow_file::define(const workflow_surroundings& surroundings) const {
    auto source = *source_;
    build_findings found;
    found.on_note = surroundings.on_note;
    return build_job(source, document_of(source), &surroundings, found);
}

} // namespace reprise
