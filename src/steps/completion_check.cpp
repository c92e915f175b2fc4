// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/completion_check.hpp>

#include <reprise/usage_error.hpp>

#include "retry/failure/failure_facts.hpp"
#include "steps/variables/path_template.hpp"
#include "table/text_reader.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise {
namespace detail {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view score_key = "completion_percentage";

json::value failed_report(std::string_view cause) {
    json::object report;
    report[score_key] = 0;
    report["status"] = "failed";
    report["missing"].emplace_array().emplace_back(cause);
    return report;
}

/// A checker may log before it reports, and an agent may talk around it.
std::optional<json::value> report_in(const std::string& printed) {
    const auto is_report = [](text::json_view value) {
        return value[score_key].get() != nullptr ||
               text::is_one_of(text::lower(value["status"].string()), {"incomplete", "failed"});
    };
    auto lines = text::split(printed, '\n');
    std::ranges::reverse(lines);
    lines.insert(lines.begin(), printed);
    for (const auto line : lines) {
        auto value = text::trim(line).starts_with('{') ? text::read_json(line).value : std::nullopt;
        if (value && is_report(*value)) {
            return value;
        }
    }
    if (auto found = extract_json(printed); found && is_report(*found)) {
        return std::move(*found);
    }
    if (text::contains(printed, score_key)) {
        return failed_report("the checker's report is not valid JSON");
    }
    return std::nullopt;
}

/// The file's time. One that is fresh is set back, so that writing it again is sure to show.
std::optional<fs::file_time_type> stamp_of(const fs::path& file) {
    constexpr std::chrono::seconds coarsest(3);
    std::error_code failed;
    const auto written = last_write_time(file, failed);
    if (failed) {
        return std::nullopt;
    }
    if (const auto old = fs::file_time_type::clock::now() - coarsest; written > old) {
        last_write_time(file, old, failed);
    }
    return last_write_time(file, failed);
}

json::value report_from(const fs::path& file, const std::string& name,
                        std::optional<fs::file_time_type> before) {
    std::error_code failed;
    const auto written = last_write_time(file, failed);
    if (failed || written == before || !is_regular_file(file, failed)) {
        return failed_report("the checker did not write " + name);
    }
    try {
        return report_in(read_text_file(file, std::size_t{4} << 20U))
            .value_or(failed_report(text::concat(name, " holds no JSON with ", score_key)));
    } catch (const usage_error& unreadable) {
        return failed_report(unreadable.what());
    }
}

outcome<json::value> judge(json::value report, double threshold, step_context& context) {
    const text::json_view view(report);
    const double score =
        view[score_key].number().value_or(text::parse_number(view[score_key].string()).value_or(0));
    if (score >= threshold) {
        return report;
    }
    std::vector<std::string> lacks;
    std::ranges::transform(view["missing"].elements(), std::back_inserter(lacks),
                           text::to_plain_text);
    const std::string missing =
        lacks.empty() ? std::string(view["missing"].string()) : text::join(lacks, ", ");
    const std::string gaps = view["gaps"] ? text::to_plain_text(view["gaps"].copy()) : "{}";
    context.evidence["validation.completion"] = text::format_number(score);
    context.evidence["validation.status"] =
        view["status"].is_string() ? as_evidence(view["status"].string()) : "incomplete";
    context.evidence["validation.missing"] = as_evidence(missing);
    context.evidence["validation.gaps"] = as_evidence(gaps);
    failure error(failure_kind::command,
                  text::concat("The work is ", text::format_number(score), "% complete, and ",
                               text::format_number(threshold), "% is required.",
                               missing.empty() ? "" : " Missing: " + text::clip(missing, 2000),
                               gaps == "{}" ? "" : " Gaps: " + text::clip(gaps, 1500)));
    error.set_error_type("IncompleteError");
    return error;
}

} // namespace
} // namespace detail

step_action completion_check(const step_scope& scope, step_action checker,
                             std::string_view result_file, double threshold, bool needs_report) {
    using namespace detail;
    return [runtime = access::runtime(scope), checker = std::move(checker),
            file = path_template(result_file, scope, path_template::use::reading),
            has_file = !result_file.empty(), needs_report = needs_report || threshold < 100,
            threshold](step_context& context) -> asio::awaitable<outcome<json::value>> {
        const auto paths = co_await file.render(context);
        if (!paths) {
            co_return paths.error();
        }
        const auto& [name, path] = paths->front();
        const auto before = has_file ? stamp_of(path) : std::nullopt;
        if (auto* reports = has_file ? task_of(context).workspace_notes("reports") : nullptr) {
            (*reports)[path.lexically_normal().native()] = true; // It is no part of the work.
        }
        auto said = co_await checker(context);
        // These say nothing of the work.
        if (!said && (is_blocking(said.error()) || said.error().scope == failure_scope::machine)) {
            co_return said;
        }
        json::value report;
        if (!said) {
            context.usage += said.error().usage();
            report = failed_report(said.error().message);
        } else if (has_file) {
            std::string found = to_json_text(report_from(path, name, before));
            runtime->keys.hide_in(found);
            report = text::read_json(found).value.value_or(json::value());
        } else if (auto found = report_in(text::to_plain_text(*said))) {
            report = std::move(*found);
        } else if (needs_report) {
            report = failed_report(
                text::concat("the checker gave no report; it must give JSON with ", score_key));
        } else {
            report.emplace_object()[score_key] = 100;
        }
        co_return judge(std::move(report), threshold, context);
    };
}

} // namespace reprise
