// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/backend.hpp>

#include "llm/request/conversation.hpp"
#include "text/json/json_writer.hpp"

#include <array>
#include <utility>

namespace reprise {

chat_message::chat_message(chat_role its_role, std::string its_text)
    : from(its_role), text(std::move(its_text)) {}

chat_message::chat_message(std::vector<tool_result> its_results)
    : from(chat_role::user), results(std::move(its_results)) {}

chat_message model_reply::turn() const {
    chat_message made(chat_role::model, text);
    made.calls = calls;
    made.original = original;
    return made;
}

model_request::model_request() = default;

model_request::model_request(std::string its_prompt, std::string its_system)
    : prompt(std::move(its_prompt)), system(std::move(its_system)) {}

void model_request::add_example(std::string example_prompt, const json::value& output) {
    messages.emplace_back(chat_role::user, std::move(example_prompt));
    messages.emplace_back(chat_role::model, text::to_plain_text(output));
}

void model_request::append(const model_reply& reply) {
    std::vector<chat_message> added = reply.led_by;
    if (added.empty()) {
        added.emplace_back(chat_role::user, prompt).attachments = attachments;
    }
    added.push_back(reply.turn());
    std::erase_if(added, detail::is_empty_turn);
    std::ranges::move(added, std::back_inserter(messages));
    prompt.clear();
    attachments.clear();
}

std::string_view to_string(reasoning_effort effort) noexcept {
    constexpr std::array<std::string_view, 7> names{"none", "minimal", "low", "medium",
                                                    "high", "xhigh",   "max"};
    return names[static_cast<std::size_t>(effort)];
}

std::string_view to_string(request_feature feature) noexcept {
    constexpr std::array<std::string_view, 13> names{
        "messages", "attachments", "tools", "reasoning", "stop",        "seed",
        "top_p",    "cache",       "extra", "headers",   "abort_early", "first_token_timeout",
        "logprobs"};
    return names[static_cast<std::size_t>(feature)];
}

} // namespace reprise
