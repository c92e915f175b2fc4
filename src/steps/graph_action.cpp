// SPDX-License-Identifier: BSL-1.0

#include "steps/graph_action.hpp"
#include "steps/model_policy.hpp"

#include <reprise/validate/extract_json.hpp>

#include "steps/time_limit.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"
#include "validate/schema/schema_graph.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise::detail {
namespace {

failure invalid_answer(std::string message, std::string_view answer) {
    failure error(failure_kind::validation, std::move(message));
    error.set_output(text::clip(answer, std::size_t{64} * 1024));
    return error;
}

outcome<json::value> spawning(outcome<json::value> tasks, step_context& context) {
    const auto taken = task_of(context).redaction_in(context.step_key());
    if (tasks && !taken.empty() && text::contains(to_json_text(*tasks), redaction_mark)) {
        return secret_was_taken("The list of the tasks that follow", taken);
    }
    for (const text::json_view task :
         (tasks ? text::json_view(*tasks) : text::json_view()).elements()) {
        context.spawn(std::string(task["kind"].string()), task["value"].copy());
    }
    return tasks;
}

json::value laid_over(json::value below, const json::value& above) {
    if (!below.is_object() || !above.is_object()) {
        return above;
    }
    for (const auto& field : above.get_object()) {
        below.get_object()[field.key()] = field.value();
    }
    return below;
}

} // namespace

std::optional<std::string> schema_objection(const std::optional<json_schema>& schema,
                                            const json::value& value) {
    std::vector<std::string> problems;
    for (const auto& broken :
         schema ? violations_of_answer(*schema, value) : std::vector<violation>()) {
        problems.push_back(text::concat(broken.path, ": ", broken.message));
    }
    return problems.empty()
               ? std::nullopt
               : std::optional("the value does not fit its schema: " + text::join(problems, "; "));
}

graph_action::graph_action(graph_step given, std::shared_ptr<const graph_schemas> schemas,
                           const step_scope& scope)
    : step_(std::move(given)), schemas_(std::move(schemas)), runtime_(access::runtime(scope)) {
    require(step_.script.empty() != std::holds_alternative<std::monostate>(step_.pool),
            "it needs either a script or a pool");
    require(!step_.timeout || *step_.timeout > duration::zero(), "its timeout must be above zero");
    for (const auto& kind : step_.next) {
        require(schemas_->contains(kind), text::concat("unknown step '", kind, "' in next"));
    }
    if (const auto* agent = std::get_if<agent_options>(&step_.pool)) {
        agent_.emplace(*agent, scope);
    } else if (const auto* asked = std::get_if<model>(&step_.pool)) {
        access::runtime(scope)->add_secrets_of(*asked);
    }
}

asio::awaitable<outcome<std::string>> graph_action::printed_by(const std::string& source,
                                                               json::value input,
                                                               step_context& context) const {
    auto options = process_options::shell(source);
    options.input = to_json_text(input) + "\n";
    options.max_output = std::size_t{64} << 20U;
    auto ran = co_await runtime_->run(std::move(options), &context, false);
    if (context.evidence.empty() && ran && !ran->success()) {
        leave_evidence(ran, context);
    }
    auto printed = command_output(std::move(ran), true);
    if (!printed) {
        // Whatever its output says, a failed command is a submit error, which no switch exempts.
        printed.error().kind = failure_kind::command;
    }
    co_return printed;
}

/// Prints nothing: null.
asio::awaitable<outcome<json::value>> graph_action::run_script(const std::string& source,
                                                               json::value input,
                                                               step_context& context) const {
    auto printed = co_await printed_by(source, std::move(input), context);
    if (!printed) {
        co_return std::move(printed).error();
    }
    if (text::trim(*printed).empty()) {
        co_return json::value();
    }
    auto reading = text::read_json(*printed);
    if (!reading.value) {
        co_return invalid_answer("The response is not valid JSON: " + reading.error, *printed);
    }
    co_return std::move(*reading.value);
}

std::string graph_action::pool_prompt(const json::value& task) const {
    std::string prompt = text::concat(step_.instructions, "\n\n## Task\n\n", to_json_text(task),
                                      "\n\n## Answer\n\n");
    if (step_.next.empty()) {
        return prompt +
               "No step follows this one. When you are done, reply with the JSON array [].";
    }
    prompt +=
        R"(Reply with one JSON array of the tasks that follow, each as {"kind": STEP, "value": VALUE}, or with [] if none does. These steps are allowed:)"
        "\n";
    for (const auto& kind : step_.next) {
        const auto& schema = schemas_->at(kind);
        prompt += text::concat("\n- ", kind,
                               schema ? ", whose value must fit the JSON Schema " +
                                            to_json_text(schema->document())
                                      : ", with any value");
    }
    return prompt;
}

asio::awaitable<outcome<json::value>> graph_action::ask_pool(json::value task,
                                                             step_context& context) const {
    outcome<std::string> answer;
    if (agent_) {
        answer = co_await agent_->run(pool_prompt(task), context);
    } else {
        model_request request(pool_prompt(task));
        const model asked = within_job_limit(std::get<model>(step_.pool), context);
        auto reply = co_await asked.try_call(std::move(request), context.current);
        context.usage += reply ? reply->usage : token_usage();
        answer = reply ? outcome<std::string>(std::move(reply->text)) : reply.error();
    }
    if (!answer) {
        co_return std::move(answer).error();
    }
    auto value = extract_json(*answer, text_author::model, pool_prompt(task));
    co_return value ? std::move(value) : invalid_answer(value.error().message, *answer);
}

/// One bad element rejects the whole answer.
outcome<json::value> graph_action::checked_tasks(outcome<json::value> answer, bool any_step) const {
    if (!answer) {
        return answer;
    }
    const auto refuse = [&](std::string message) {
        return invalid_answer(std::move(message), to_json_text(*answer));
    };
    if (!answer->is_array()) {
        return refuse(R"(The response must be a JSON array of {"kind", "value"} objects.)");
    }
    std::size_t index = 0;
    for (const text::json_view task : answer->get_array()) {
        const std::string kind(task["kind"].string());
        const std::string which = text::concat("Task [", std::to_string(index++), "]");
        if (!task["kind"].is_string() || task["value"].get() == nullptr) {
            return refuse(which + R"( must be an object with "kind" and "value".)");
        }
        if (any_step ? !schemas_->contains(kind)
                     : std::ranges::find(step_.next, kind) == step_.next.end()) {
            const std::string allowed =
                step_.next.empty() ? "no step may follow"
                                   : "the allowed steps are: " + text::join(step_.next, ", ");
            return refuse(text::concat(which, ": invalid transition from ", step_.name, " to '",
                                       text::clip(kind, 80), "'; ",
                                       any_step ? "there is no such step" : allowed, "."));
        }
        if (const auto problem = schema_objection(schemas_->at(kind), *task["value"].get())) {
            return refuse(text::concat(which, " for ", kind, ": ", *problem));
        }
    }
    return answer;
}

asio::awaitable<outcome<json::value>> graph_action::run_post(json::value input,
                                                             outcome<json::value> result,
                                                             bool pre_failed,
                                                             step_context& context) const {
    json::object report;
    report["kind"] = pre_failed ? "PreHookError" : "Error";
    report["input"] = std::move(input);
    if (result) {
        report["kind"] = "Success";
        report["output"] = *result;
        report["next"] = *result;
    } else if (!pre_failed && result.error().kind == failure_kind::timeout) {
        report["kind"] = "Timeout";
    } else {
        report["error"] = result.error().message;
    }
    auto hook = within(step_.timeout, run_script(step_.post, std::move(report), context));
    auto edited = co_await std::move(hook);
    // The hook cannot rescue a failure.
    if (!result) {
        co_return result;
    }
    if (!edited) {
        co_return failure(failure_kind::command, "The post hook failed. " + edited.error().message);
    }
    if (text::json_view(*edited)["kind"].string() != "Success") {
        co_return failure(failure_kind::command,
                          "The post hook did not pass the success on: it printed " +
                              text::clip(to_json_text(*edited), 300));
    }
    co_return checked_tasks(text::json_view(*edited)["next"].copy(), false);
}

asio::awaitable<outcome<json::value>> graph_action::run(step_context& context) const {
    if (const failure* last = context.current.last_failure();
        last != nullptr && step_.passes_failure) {
        context.current.failure_context = text::clip(last->message, feedback::max_reason_size);
    }
    json::value value = text::json_view(context.item())["value"].copy();
    outcome<json::value> result;
    if (!step_.pre.empty()) {
        auto hook = within(step_.timeout, run_script(step_.pre, value, context));
        result = co_await std::move(hook);
        if (result && !result->is_null()) {
            value = std::move(*result);
        }
    }
    const bool pre_failed = !result;
    if (pre_failed) {
        result = failure(failure_kind::command, "The pre hook failed. " + result.error().message);
    } else {
        json::object task;
        task["kind"] = step_.name;
        task["value"] = value;
        auto action =
            within(step_.timeout, step_.script.empty()
                                      ? ask_pool(std::move(task), context)
                                      : run_script(step_.script, std::move(task), context));
        auto answer = co_await std::move(action);
        result = checked_tasks(std::move(answer), false);
    }
    if (!step_.post.empty()) {
        result = co_await run_post(value, std::move(result), pre_failed, context);
    }
    if (result && !step_.pre.empty() && !step_.finally.empty()) {
        task_of(context).record.progress.for_finally =
            laid_over(text::json_view(context.item())["value"].copy(), value);
    }
    co_return spawning(std::move(result), context);
}

/// Whatever is no list is a remark.
asio::awaitable<outcome<json::value>> graph_action::run_cleanup(step_context& context) const {
    auto running =
        printed_by(step_.finally, text::json_view(context.item())["value"].copy(), context);
    auto printed = co_await std::move(running);
    if (!printed) {
        co_return std::move(printed).error();
    }
    auto reading = text::read_json(*printed);
    if (reading.value && reading.value->is_array()) {
        co_return std::move(*reading.value);
    }
    if (const auto remark = text::trim(*printed); !remark.empty()) {
        emit(context.current.trace(), "remark",
             [&](json::object& data) { data["text"] = text::clip(remark, 2000); });
    }
    co_return json::value(json::array_kind);
}

asio::awaitable<outcome<json::value>> graph_action::run_finally(step_context& context) const {
    auto hook = within(step_.timeout, run_cleanup(context));
    auto tasks = co_await std::move(hook);
    co_return spawning(checked_tasks(std::move(tasks), true), context);
}

} // namespace reprise::detail
