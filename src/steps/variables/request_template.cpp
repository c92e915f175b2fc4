// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/request_template.hpp"

#include "llm/request/request_flaws.hpp"
#include "steps/bad_setting.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"

#include <utility>

namespace reprise::detail {
namespace {

failure unusable_turns(std::string_view cause) {
    failure error = refused_field("messages", cause);
    error.code = failure_code::missing_variable;
    return std::move(error).as_permanent();
}

outcome<void> add_turns(std::string_view written, model_request& request) {
    const auto list = text::read_json(written).value;
    if (!list || !list->is_array()) {
        return unusable_turns("the value is not a JSON list of turns");
    }
    for (std::size_t i = 0; i < list->get_array().size(); ++i) {
        const text::json_view turn(list->get_array()[i]);
        const auto role = turn["role"].string();
        if (!turn["content"].is_string() || turn.members().size() != 2 ||
            !text::is_one_of(role, {"system", "user", "assistant"})) {
            return unusable_turns(text::concat("turn ", std::to_string(i + 1),
                                               " must have a role of system, user or assistant, a "
                                               "text as its content, and no more"));
        }
        if (role == "system") {
            request.system.append(request.system.empty() ? "" : "\n\n") += turn["content"].string();
        } else {
            request.messages.emplace_back(role == "user" ? chat_role::user : chat_role::model,
                                          std::string(turn["content"].string()));
        }
    }
    return {};
}

} // namespace

request_template::request_template(model_request settings, const llm_step_options& options,
                                   const step_scope& scope, const std::string& step_name)
    : settings_(std::move(settings)) {
    const auto add = [&](const char* setting, const std::string& given, bool may_be_blank) {
        texts_.push_back(from_setting(step_name, setting, [&] {
            if (!may_be_blank) {
                require_text(given);
            }
            return text_template(given, scope);
        }));
        use_.add_text(texts_.back(), scope);
    };
    const bool says_more =
        !options.attach.empty() || !settings_.attachments.empty() ||
        !options.messages_from.empty() ||
        (!settings_.messages.empty() && settings_.messages.back().from == chat_role::user);
    add("prompt", std::exchange(settings_.prompt, {}), says_more);
    add("system", std::exchange(settings_.system, {}), true);
    add("messages", options.messages_from, true);
    for (auto& turn : settings_.messages) {
        add("messages", std::exchange(turn.text, {}), true);
    }
    for (const auto& path : options.attach) {
        paths_.push_back(from_setting(step_name, "attach", [&] {
            require_text(path);
            return path_template(path, scope, path_template::use::reading_several,
                                 options.other_folder);
        }));
        use_.add_attachment(paths_.back().text().variables());
    }
    if (!settings_.attachments.empty()) {
        use_.add_attachment({});
    }
}

asio::awaitable<outcome<model_request>> request_template::render(step_context& context) const {
    if (auto objection = use_.objection(context)) {
        co_return std::move(*objection);
    }
    value_files files;
    std::vector<std::string> rendered;
    rendered.reserve(texts_.size());
    for (const auto& one : texts_) {
        auto made = co_await one.render(context, files);
        if (!made) {
            co_return std::move(made).error();
        }
        rendered.push_back(std::move(*made));
    }
    model_request request = settings_;
    auto next = rendered.begin();
    request.prompt = std::move(*next++);
    request.system = std::move(*next++);
    const std::string more_turns = std::move(*next++);
    for (auto& turn : request.messages) {
        turn.text = std::move(*next++);
    }
    for (const auto& given : paths_) {
        auto paths = co_await given.render(context);
        if (!paths) {
            co_return std::move(paths).error();
        }
        for (const auto& path : *paths) {
            request.attachments.push_back(
                attachment::from_file(path.written.empty() ? "" : path.whole.lexically_normal()));
        }
    }
    if (auto added = more_turns.empty() ? outcome<void>() : add_turns(more_turns, request);
        !added) {
        co_return std::move(added).error();
    }
    // Feedback then joins it: some servers refuse two turns of the user in a row.
    if (request.prompt.empty() && !request.messages.empty() &&
        request.messages.back().from == chat_role::user &&
        request.messages.back().results.empty() && request.messages.back().attachments.empty()) {
        request.prompt = std::move(request.messages.back().text);
        request.messages.pop_back();
    }
    if (auto flaw = flaw_in(request)) {
        co_return std::move(*flaw);
    }
    co_return request;
}

} // namespace reprise::detail
