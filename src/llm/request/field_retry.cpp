// SPDX-License-Identifier: BSL-1.0

#include "llm/request/field_retry.hpp"

#include <reprise/retry/feedback.hpp>

#include "llm/protocols/server_quirks.hpp"
#include "llm/reply/answer_checks.hpp"
#include "llm/schema/flat_schema.hpp"
#include "retry/failure/failure_facts.hpp"
#include "text/secret.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

/// Whether it has a `$ref` that leads elsewhere than to a definition.
bool refers_to_root(text::json_view schema) {
    const auto target = schema["$ref"].string();
    return (target.starts_with('#') && !target.starts_with("#/$defs/") &&
            !target.starts_with("#/definitions/")) ||
           std::ranges::any_of(schema.elements(), refers_to_root) ||
           std::ranges::any_of(schema.members(),
                               [](const auto& member) { return refers_to_root(member.value()); });
}

/// Nothing if the fields cannot be taken out of the whole.
std::optional<json::value> schema_of_fields(const json::value& whole,
                                            std::span<const std::string> names) {
    json::object properties;
    json::array required;
    try {
        const flat_schema flat(whole, whole, [](std::string_view) { return false; });
        for (const std::string& name : names) {
            if (!flat["properties"][name]) {
                return std::nullopt;
            }
            properties[name] = flat["properties"][name].copy();
            if (std::ranges::count(flat["required"].elements(), json::value(name)) > 0) {
                required.emplace_back(name);
            }
        }
    } catch (const schema_unfit&) {
        return std::nullopt;
    }
    const bool has_references = text::contains(to_json_text(properties), R"("$ref":)");
    json::object part{{"type", "object"}};
    part["properties"] = std::move(properties);
    part["required"] = std::move(required);
    part["additionalProperties"] = false;
    for (const char* key : {"$schema", "$defs", "definitions"}) {
        if (const auto shared = text::json_view(whole)[key]; shared && has_references) {
            part[key] = shared.copy();
        }
    }
    json::value made(std::move(part));
    return refers_to_root(made) ? std::nullopt : std::optional(std::move(made));
}

} // namespace

std::optional<std::string> ask_for_failed_fields(model_request& request, const failure& to_fix) {
    const std::string problems = problems_of_fields(to_fix);
    if (problems.empty() || !to_fix.output() || !request.tools.empty()) {
        return std::nullopt;
    }
    if (to_fix.fields().front().name.empty()) {
        return feedback::previous_attempt_failed(failure(to_fix.kind, problems));
    }
    // Its escapes have been judged already.
    auto answer = extract_json(*to_fix.output(), text_author::program);
    if (!answer || !answer->is_object()) {
        return std::nullopt;
    }
    auto retry = std::make_shared<field_retry>();
    std::vector<std::string> keys;
    for (const field_report& field : to_fix.fields()) {
        if (!field.problem.empty()) {
            retry->asked.push_back(field.name);
            keys.push_back(to_json_text(json::string(field.name)));
        } else if (field.probability) {
            retry->probabilities[field.name] = *field.probability;
        }
    }
    if (request.quotes) {
        retry->passages =
            choose_passages(*request.quotes, source_of(request), *answer, retry->asked);
    }
    retry->answer = std::move(answer->get_object());
    if (auto part =
            has_schema(request) ? schema_of_fields(*request.schema, retry->asked) : std::nullopt) {
        request.schema = std::make_shared<json::value>(std::move(*part));
    }
    request.judged_by.reset();
    request.field_retry = retry;
    const std::string kept =
        request.feedback_as == feedback_style::appended ? kept_fields(*retry) : "";
    // A model that can only choose among passages needs a way to say that there is none.
    return text::concat(kept.empty() ? "" : "\n\nThese fields are known: " + kept, "\n\n",
                        text::clip(problems, feedback::max_reason_size), "\nGive only ",
                        text::join(keys, ", "), ", as JSON.",
                        retry->passages.fields.empty() ? "" : " Leave empty what the text lacks.");
}

std::string kept_fields(const field_retry& retry) {
    json::object kept;
    for (const auto& member : retry.answer) {
        if (std::ranges::count(retry.asked, std::string_view(member.key())) == 0) {
            kept.insert(member);
        }
    }
    return kept.empty() ? "" : text::clip(to_json_text(kept), feedback::max_response_size);
}

void merge_fields(const model_request& request, model_reply& reply) {
    const field_retry& retry = *request.field_retry;
    auto given = extract_json(reply.text, text_author::model, question_behind(reply.text, request));
    if (!given || !given->is_object()) {
        return;
    }
    const json::object& fresh = given->get_object();
    json::object whole;
    for (const auto& [key, value] : retry.answer) {
        if (const json::value* replaced = fresh.if_contains(key)) {
            whole[key] = *replaced;
        } else if (std::ranges::count(retry.asked, std::string_view(key)) == 0) {
            whole[key] = value;
            if (retry.probabilities.contains(key) && !reply.probabilities.empty()) {
                reply.probabilities[key] = retry.probabilities.at(key);
            }
        }
    }
    whole.insert(fresh.begin(), fresh.end());
    reply.text = to_json_text(whole);
    reply.original = {};
    reply.redacted = reply.redacted || text::contains(kept_fields(retry), redaction_mark);
}

} // namespace reprise::detail
