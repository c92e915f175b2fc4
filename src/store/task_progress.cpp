// SPDX-License-Identifier: BSL-1.0

#include "store/task_progress.hpp"

#include "store/store_records.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"

#include <boost/json/value_from.hpp>
#include <boost/json/value_to.hpp>

namespace reprise::detail {
namespace {

/// Visits each member of `step_marks` with its key in the store, where it is a map by step.
template <class Visit>
void for_each_mark(const Visit& visit) {
    visit("recovery", &step_marks::recovery);
    visit("attachments", &step_marks::attachments);
    visit("scratch", &step_marks::scratch);
    visit("quotes", &step_marks::quotes);
    visit("probabilities", &step_marks::probabilities);
    visit("amended", &step_marks::is_amended);
    visit("redacted", &step_marks::redacted);
    visit("stale", &step_marks::is_stale);
    visit("reused", &step_marks::is_reused);
    visit("outdated", &step_marks::is_outdated);
    visit("altered", &step_marks::altered);
    visit("unjudged", &step_marks::unjudged);
    visit("reruns", &step_marks::reruns);
    visit("online", &step_marks::is_online);
}

json::object& object_at(json::object& holder, std::string_view key) {
    json::value& part = holder[key];
    return part.is_object() ? part.get_object() : part.emplace_object();
}

workspace_progress workspace_from_json(json::object stored) {
    workspace_progress read;
    if (const text::json_view ending = stored["ending"]) {
        read.ending = {ending["output"].copy(), std::string(ending["error"].string()),
                       ending["skipped"].is_true()};
    }
    read.is_merged = text::json_view(stored["merged"]).is_true();
    stored.erase("ending");
    stored.erase("merged");
    read.place = std::move(stored);
    return read;
}

json::object workspace_to_json(const workspace_progress& workspace) {
    json::object stored = workspace.place;
    if (const auto& ending = workspace.ending) {
        stored["ending"] = {
            {"output", ending->output}, {"error", ending->error}, {"skipped", ending->is_skipped}};
    }
    if (workspace.is_merged) {
        stored["merged"] = true;
    }
    return stored;
}

} // namespace

const json::value* task_progress::output(std::string_view key) const {
    const auto found = outputs_.find(key);
    return found != outputs_.end() ? &found->second : nullptr;
}

void task_progress::set_output(const std::string& key, json::value value) {
    outputs_[key] = std::move(value);
    unsaved_outputs.insert(key);
    has_output_rows = true;
}

void task_progress::erase_output(const std::string& key) {
    if (const auto found = outputs_.find(key); found != outputs_.end()) {
        unsaved_outputs.insert(key);
        outputs_.erase(found);
    }
}

void task_progress::load_output(std::string key, json::value value) {
    outputs_.emplace(std::move(key), std::move(value));
}

const step_marks& task_progress::marks(std::string_view key) const {
    static const step_marks none;
    const auto found = std::ranges::find_if(marked_steps, [&](auto& s) { return s.first == key; });
    return found != marked_steps.end() ? found->second : none;
}

step_marks& task_progress::edit(std::string_view key) {
    const auto found = std::ranges::find_if(marked_steps, [&](auto& s) { return s.first == key; });
    return found != marked_steps.end() ? found->second
                                       : marked_steps.emplace_back(key, step_marks()).second;
}

void task_progress::rename_steps(const std::function<std::string(const std::string&)>& new_key) {
    output_map renamed;
    for (auto& [key, value] : outputs_) {
        const std::string moved = new_key(key);
        if (moved != key) {
            unsaved_outputs.insert({key, moved});
        }
        renamed[moved] = std::move(value);
    }
    renamed.erase("");
    unsaved_outputs.erase("");
    outputs_ = std::move(renamed);
    for (auto& step : marked_steps) {
        step.first = new_key(step.first);
    }
    std::erase_if(marked_steps, [](const auto& step) { return step.first.empty(); });
}

void task_progress::clear() {
    rename_steps([](const std::string&) { return ""; });
    task_progress blank;
    blank.unsaved_outputs = std::move(unsaved_outputs);
    *this = std::move(blank);
}

void task_progress::show_in(item_result& result) const {
    result.attachments.clear();
    result.reused.clear();
    result.altered.clear();
    result.quotes.clear();
    result.probabilities.clear();
    result.amended.clear();
    result.times_amended = std::ssize(before_amendments);
    result.redacted = false;
    const bool names_steps =
        std::ranges::count_if(marked_steps, [](const auto& marked) {
            return !marked.second.quotes.empty() || !marked.second.probabilities.empty();
        }) > 1;
    result.kept = kept.value_or(std::vector<std::string>());
    for (const auto& [key, step] : marked_steps) {
        if (!step.attachments.empty()) {
            result.attachments[key] = step.attachments;
        }
        if (!step.altered.empty()) {
            result.altered.push_back(key);
        }
        const std::string prefix = names_steps ? key + "." : "";
        for (const json::value& one : step.quotes) {
            result.quotes.emplace_back(one).at("field") =
                text::concat(prefix, text::json_view(one)["field"].string());
        }
        for (const auto& field : step.probabilities) {
            result.probabilities[text::concat(prefix, field.key())] = field.value();
        }
        if (step.is_amended) {
            result.amended.push_back(key);
        }
        if (step.is_reused) {
            result.reused.push_back(key);
        }
        result.redacted = result.redacted || !step.redacted.empty();
    }
}

json::object task_progress::recovery() const {
    json::object last;
    json::object by_step;
    for (const auto& [key, step] : marked_steps) {
        if (!step.recovery.empty()) {
            by_step[key] = last = step.recovery;
        }
    }
    if (by_step.size() > 1) {
        last["steps"] = std::move(by_step);
    }
    return last;
}

task_progress task_progress::from_json(json::object stored) {
    task_progress read;
    if (stored.empty()) {
        return read;
    }
    const json::value whole(std::move(stored));
    const text::json_view view(whole);
    for (const auto& output : view["outputs"].members()) {
        read.set_output(output.key(), output.value());
    }
    read.has_output_rows = read.has_output_rows || view["output_rows"].is_true();
    read.has_totals = view["reused"] || view["outdated"];
    for_each_mark([&]<class T>(const char* name, T step_marks::* member) {
        for (const auto& step : view[name].members()) {
            read.edit(step.key()).*member = json::value_to<T>(step.value());
        }
    });
    std::ranges::transform(view["runs"].elements(), std::back_inserter(read.failed_runs),
                           attempt_from_json);
    const auto last = view["failure"];
    read.failure = {std::string(last["step"].string()), std::string(last["message"].string()),
                    last["inherit"].is_true(), std::string(last["cause"].string())};
    if (view["workspace"].is_object()) {
        read.workspace = workspace_from_json(view["workspace"].get()->get_object());
    }
    if (const auto list = view["kept"]) {
        std::ranges::transform(list.elements(), std::back_inserter(read.kept.emplace()),
                               text::to_plain_text);
    }
    read.spawned.insert(read.spawned.end(), view["spawned"].elements().begin(),
                        view["spawned"].elements().end());
    read.before_amendments.insert(read.before_amendments.end(),
                                  view["before_amendments"].elements().begin(),
                                  view["before_amendments"].elements().end());
    if (const json::value* value = view["for_finally"].get()) {
        read.for_finally = *value;
    }
    read.last_step = view["last_step"].string();

    read.parked_as = view["parked_as"].string();
    if (view["alone_at"]) {
        read.alone_at = view["alone_at"].integer();
    }
    return read;
}

json::object task_progress::to_json() const {
    json::object stored;
    const auto write_if = [&](bool is_set, const char* name, const auto& make) {
        if (is_set) {
            stored[name] = make();
        }
    };
    write_if(has_output_rows, "output_rows", [] { return true; });
    for_each_mark([&]<class T>(const char* name, T step_marks::* member) {
        for (const auto& [key, step] : marked_steps) {
            if (step.*member != T()) {
                object_at(stored, name)[key] = step.*member;
            }
        }
    });
    write_if(!failed_runs.empty(), "runs", [&] {
        json::array runs;
        std::ranges::transform(failed_runs, std::back_inserter(runs), attempt_to_json);
        return runs;
    });
    write_if(!failure.step.empty() || failure.is_retried, "failure", [&] {
        return json::object{{"step", failure.step},
                            {"message", failure.message},
                            {"inherit", failure.is_retried},
                            {"cause", failure.cause_id}};
    });
    if (workspace) {
        stored["workspace"] = workspace_to_json(*workspace);
    }
    if (kept) {
        stored["kept"] = json::value_from(*kept);
    }
    if (for_finally) {
        stored["for_finally"] = *for_finally;
    }
    if (alone_at) {
        stored["alone_at"] = *alone_at;
    }
    write_if(!spawned.empty(), "spawned", [&] { return spawned; });
    write_if(!before_amendments.empty(), "before_amendments", [&] { return before_amendments; });
    write_if(!last_step.empty(), "last_step", [&] { return last_step; });

    write_if(!parked_as.empty(), "parked_as", [&] { return parked_as; });
    return stored;
}

} // namespace reprise::detail
