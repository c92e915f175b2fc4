// SPDX-License-Identifier: BSL-1.0

#include <reprise/store/records.hpp>

#include "retry/failure/failure_facts.hpp"
#include "retry/failure/usage_fields.hpp"
#include "store/failure_cause.hpp"
#include "store/store_records.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/time_text.hpp"
#include "trace/emit.hpp"

#include <array>

namespace reprise {

letter_choice::letter_choice() = default;

std::string_view to_string(item_status status) noexcept {
    constexpr std::array<std::string_view, 5> names{"completed", "exhausted", "skipped", "failed",
                                                    "dropped"};
    return names[static_cast<std::size_t>(status)];
}

void item_counts::add(item_status status, std::int64_t count) noexcept {
    const std::array fields{&completed, &exhausted, &skipped, &failed, &failed};
    *fields[static_cast<std::size_t>(status)] += count;
}

std::optional<double> item_result::least_probability() const {
    std::optional<double> least;
    for (const auto& field : probabilities) {
        least = std::min(least.value_or(1), text::json_view(field.value()).number().value_or(0));
    }
    return least;
}

std::string error_for_people(std::string_view error) {
    return text::replace_all(text::replace_all(error, "RefineExhaustedError: Step '", "Step '"),
                             "WorkerLostError: Step '", "Step '");
}

std::string describe_cause(const stored_attempt& failed, std::string_view item_id) {
    return detail::describe_cause(failed.step, failed.record.error.value(), item_id);
}

std::string_view job_status::state() const noexcept {
    if (running || finished) {
        return running ? "running" : "finished";
    }
    if (!stop_cause.empty()) {
        return "stopped";
    }
    if (detached || paused) {
        return detached ? "detached" : "paused";
    }
    return "interrupted";
}

std::string to_json_line(const item_result& result) {
    std::string line = R"({"id":)";
    text::append_json_string(line, result.id);
    text::append_json_string(line.append(R"(,"status":)"), to_string(result.status));
    text::append_json(line.append(R"(,"item":)"), result.item);
    text::append_json(line.append(R"(,"output":)"), result.output);
    const auto add = [&]<class Part>(std::string_view key, const Part& part) {
        if (part.empty()) {
            return;
        }
        line.append(",\"").append(key).append("\":");
        if constexpr (std::same_as<Part, json::object>) {
            text::append_json_object(line, part);
        } else if constexpr (std::same_as<Part, std::string>) {
            text::append_json_string(line, part);
        } else {
            text::append_json(line, json::array(part.begin(), part.end()));
        }
    };
    add("steps", result.steps);
    add("altered", result.altered);
    add("error", result.error);
    add("_recovery", result.recovery);
    add("quotes", result.quotes);
    add("probabilities", result.probabilities);
    add("amended", result.amended);
    add("attachments", result.attachments);
    add("reused", result.reused);
    add("kept", result.kept);
    line += result.redacted ? R"(,"redacted":true})" : "}";
    return line;
}

std::string to_json_line(const dead_letter& letter) {
    json::object line{{"id", letter.id},
                      {"item", letter.item},
                      {"step", letter.step},
                      {"error", letter.error},
                      {"cause", letter.cause_id}};
    auto& attempts = line["attempts"].emplace_array();
    for (const auto& attempt : letter.attempts) {
        auto& entry = attempts.emplace_back(detail::attempt_to_json(attempt.record)).get_object();
        entry["step"] = attempt.step;
        entry["round"] = attempt.round;
        entry["duration_s"] = seconds_value(attempt.took);
    }
    return to_json_text(line);
}

std::string to_json_line(const job_status& status) {
    const auto& items = status.items;
    json::object line{{"id", status.id},
                      {"name", status.name},
                      {"state", status.state()},
                      {"created_at", text::format_timestamp(status.created_at)},
                      {"total", items.total},
                      {"completed", items.completed},
                      {"exhausted", items.exhausted},
                      {"skipped", items.skipped},
                      {"failed", items.failed},
                      {"pending", items.pending()},
                      {"dead_letters", status.dead_letters},
                      {"input_tokens", status.usage.input_tokens},
                      {"output_tokens", status.usage.output_tokens}};
    detail::write_cost(status.usage, line);
    if (line.contains("cost")) {
        line["cost_of_failures"] = detail::to_dollars(status.failed_usage.nanodollars);
    }
    if (status.max_cost) {
        line.insert({{"max_cost", *status.max_cost}, {"counted_cost", status.counted_cost}});
    }
    for (const auto& [name, count] :
         {std::pair("reused", status.reused), std::pair("outdated", status.outdated),
          std::pair("unaccepted", status.unaccepted)}) {
        if (count > 0) {
            line[name] = count;
        }
    }
    for (const auto& [name, answers] :
         {std::pair("setup", &status.setup), std::pair("reduce", &status.reduce)}) {
        if (!answers->empty()) {
            line[name] = *answers;
        }
    }
    if (status.reduce_is_stale) {
        line["reduce_is_stale"] = true;
    }
    if (!status.stop_cause.empty()) {
        line["stop_cause"] = status.stop_cause;
    }
    if (!status.kept.empty()) {
        line["kept"] = json::array(status.kept.begin(), status.kept.end());
    }
    auto& workers = line["workers"].emplace_array();
    for (const auto& worker : status.workers) {
        workers.push_back(json::object{{"host", worker.host},
                                       {"pid", worker.process},
                                       {"tasks", worker.tasks},
                                       {"lease_left_s", seconds_value(worker.lease_left)}});
    }
    return to_json_text(line);
}

namespace detail {

std::string asker_of(const task_record& task) {
    return task.result.id.size() > 200 ? stable_hash(task.result.id) : task.result.id;
}

json::object attempt_to_json(const attempt_record& record) {
    const failure& error = record.error.value();
    // Rounded up, so that a restored wait is never shorter than a hint.
    const wall_time moment(
        std::chrono::ceil<std::chrono::milliseconds>(record.failed_at.time_since_epoch()));
    json::object stored{
        {"attempt", record.number},      {"timestamp", text::format_timestamp(moment)},
        {"kind", to_string(error.kind)}, {"error_type", error.error_type()},
        {"message", error.message},      {"delay_s", seconds_value(record.delay)}};
    if (error.output()) {
        stored["output"] = *error.output();
    }
    if (!error.fields().empty()) {
        auto& fields = stored["fields"].emplace_object();
        for (const field_report& field : error.fields()) {
            auto& report = fields[field.name].emplace_object();
            if (!field.problem.empty()) {
                report["problem"] = field.problem;
            }
            if (field.probability) {
                report["probability"] = *field.probability;
            }
        }
    }
    if (error.retry_after) {
        stored["retry_after_s"] = seconds_value(*error.retry_after);
    }
    if (error.http_status != 0) {
        stored["http_status"] = error.http_status;
    }
    if (error.permanent) {
        stored["permanent"] = true;
    }
    if (error.scope == failure_scope::model || error.scope == failure_scope::unclear) {
        stored["scope"] = error.scope == failure_scope::model ? "model" : "unclear";
    }
    if (record.alternative != 0) {
        stored["alternative"] = record.alternative;
    }
    if (record.beside) {
        stored["beside"] = true;
    }
    if (error.usage() != token_usage()) {
        write_usage(error.usage(), stored);
    }
    if (record.repair) {
        auto& repair = stored["repair"].emplace_object();
        repair["success"] = !record.repair->error;
        repair["took_s"] = seconds_value(record.repair->took);
        if (const auto& its_error = record.repair->error) {
            repair["kind"] = to_string(its_error->kind);
            repair["message"] = its_error->message;
        }
    }
    return stored;
}

attempt_record attempt_from_json(const json::value& stored) {
    const auto failure_in = [](text::json_view part) {
        return failure(parse_failure_kind(part["kind"].string()).value_or(failure_kind::exception),
                       std::string(part["message"].string()));
    };
    const text::json_view view(stored);
    std::shared_ptr<repair_record> repair;
    if (const auto given = view["repair"]) {
        repair = std::make_shared<repair_record>();
        repair->took = from_seconds(given["took_s"].number().value_or(0));
        if (!given["success"].is_true()) {
            repair->error = failure_in(given);
        }
    }
    failure error = failure_in(view);
    error.set_error_type(std::string(view["error_type"].string()));
    error.code = code_of_error_type(view["error_type"].string());
    error.http_status = static_cast<std::uint16_t>(view["http_status"].integer());
    error.permanent = view["permanent"].is_true();
    if (view["scope"]) {
        error.scope =
            view["scope"].string() == "model" ? failure_scope::model : failure_scope::unclear;
    }
    error.set_usage(read_usage(view));
    if (view["output"]) {
        error.set_output(std::string(view["output"].string()));
    }
    if (view["fields"]) {
        std::vector<field_report> fields;
        for (const auto& field : view["fields"].members()) {
            const text::json_view report(field.value());
            fields.push_back({field.key(), std::string(report["problem"].string()),
                              report["probability"].number()});
        }
        error.set_fields(std::move(fields));
    }
    if (const auto hint = view["retry_after_s"].number()) {
        error.retry_after = from_seconds(*hint);
    }
    const wall_time moment =
        text::parse_timestamp(view["timestamp"].string()).value_or(wall_time());
    return {static_cast<int>(view["attempt"].integer()),
            static_cast<int>(view["alternative"].integer()),
            std::move(error),
            time_point(moment.time_since_epoch()),
            from_seconds(view["delay_s"].number().value_or(0)),
            view["beside"].is_true(),
            std::move(repair)};
}

} // namespace detail
} // namespace reprise
