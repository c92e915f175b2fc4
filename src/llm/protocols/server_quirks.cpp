// SPDX-License-Identifier: BSL-1.0

#include "llm/protocols/server_quirks.hpp"

#include "llm/errors/error_facts.hpp"
#include "llm/protocols/protocol.hpp"
#include "llm/request/field_retry.hpp"
#include "llm/schema/passage_schema.hpp"
#include "text/utf8.hpp"

#include <utility>

namespace reprise::detail {
namespace {

constexpr int first_max_tokens = 4096;

/// Whether Reprise has to choose the limit on tokens.
bool chooses_limit(const endpoint& to, const model_request& request) {
    return request.earlier.token_ceiling > 0 ||
           (!request.max_tokens && to.speaks == &anthropic_protocol());
}

/// Reasoning counts against the limit, so a request for it starts one step higher.
int growths_of(const model_request& request) {
    return request.earlier.cut_off + (request.reasoning > reasoning_effort::none ? 1 : 0);
}

/// The order counts, since a model writes its fields in that of the schema.
bool is_written_alike(const json::value& a, const json::value& b) {
    if (a.is_object() && b.is_object()) {
        return std::ranges::equal(a.get_object(), b.get_object(), [](const auto& x, const auto& y) {
            return x.key() == y.key() && is_written_alike(x.value(), y.value());
        });
    }
    return a.is_array() && b.is_array()
               ? std::ranges::equal(a.get_array(), b.get_array(), is_written_alike)
               : a == b;
}

bool refuses_schema(const error_facts& refusal) {
    return refusal.says({"schema", "grammar", "response_format", "response format", "output_format",
                         "output format", "structured output", "json mode", "response_mime_type",
                         "response mime type", "responsemimetype"}) ||
           (refusal.says({"output_config"}) && !refusal.says({"effort"}));
}

bool refuses_limit_name(const error_facts& refusal) {
    return refusal.says({"max_tokens", "max_completion_tokens"}) &&
           refusal.says({"unsupported", "not support", "extra_forbidden", "extra input",
                         "not permitted", "not allowed", "unknown", "unrecognized", "unexpected",
                         "instead"});
}

} // namespace

bool has_schema(const model_request& request) noexcept {
    return request.schema && request.schema->is_object() && !request.schema->get_object().empty();
}

int usual_max_tokens(const model_request& request) {
    constexpr int most_growths = 2;
    const int grown = first_max_tokens << (2 * std::clamp(growths_of(request), 0, most_growths));
    return request.earlier.token_ceiling > 0 ? std::min(grown, request.earlier.token_ceiling)
                                             : grown;
}

request_form server_quirks::form_for(const endpoint& to, const model_request& request) {
    std::unique_lock lock(mutex_);
    // A server that does not know the newer name may ignore it, while one that has dropped the
    // older says so. The older goes first, then, wherever the server is not known.
    const bool newer_name = to.is_openai_itself() != limit_renamed_;
    const known_schema* known = find_schema(to, request);
    request_form form{revision_, newer_name ? "max_completion_tokens" : "max_tokens",
                      chooses_limit(to, request) ? chosen_limit(request) : request.max_tokens,
                      known != nullptr && to.structured_output && !known->refused ? known->fitted
                                                                                  : nullptr,
                      known != nullptr ? known->outline : nullptr};
    lock.unlock();
    if (form.schema && request.field_retry) {
        const passage_choices& passages = request.field_retry->passages;
        if (to.provider == "llamacpp" && to.speaks == &openai_protocol()) {
            form.grammar = grammar_of_passages(form.schema->schema, passages);
        }
        form.schema = form.grammar.empty() ? std::make_shared<fitted_schema>(with_listed_passages(
                                                 *form.schema, passages, *to.takes))
                                           : nullptr;
    }
    return form;
}

server_lesson server_quirks::learn(const endpoint& to, const model_request& request,
                                   const failure& error, int its_revision) {
    if (error.kind != failure_kind::bad_request || error.scope != failure_scope::usual) {
        return {};
    }
    const std::string& words = error.server_text();
    const error_facts refusal{0, text::lower(words), {}};
    const std::lock_guard lock(mutex_);
    known_schema* known = find_schema(to, request);
    const bool of_name =
        request.max_tokens && to.speaks == &openai_protocol() && refuses_limit_name(refusal);
    const bool of_limit = chooses_limit(to, request) && growths_of(request) > 0 &&
                          refusal.says({"max_tokens", "max_completion_tokens", "max_output_tokens",
                                        "maxoutputtokens"});
    const bool of_schema =
        known != nullptr && to.structured_output && known->fitted && refuses_schema(refusal);
    server_lesson lesson;
    if (its_revision != revision_) {
        lesson.resend = of_name || of_limit || of_schema;
    } else if (of_name && !std::exchange(limit_renamed_, true)) {
        lesson.resend = true;
        ++revision_;
    } else if (const int refused = chosen_limit(request); of_limit && refused > first_max_tokens) {
        const double most = refusal.number_after("> ").value_or(refused);
        most_tokens_ =
            std::max(most < refused ? static_cast<int>(most) : refused / 2, first_max_tokens);
        lesson.resend = true;
        ++revision_;
    } else if (of_schema && !std::exchange(known->refused, true)) {
        lesson = {true,
                  "its structured output refused the schema, which goes in the prompt from now "
                  "on: " +
                      text::clip(words, 300)};
        ++revision_;
    }
    return lesson;
}

server_quirks::known_schema* server_quirks::find_schema(const endpoint& to,
                                                        const model_request& request) {
    constexpr std::size_t most_kept = 64;
    if (!has_schema(request)) {
        return nullptr;
    }
    const auto found = std::ranges::find_if(schemas_, [&](const known_schema& known) {
        return known.fields_read == request.fields_read &&
               is_written_alike(known.given, *request.schema);
    });
    if (found != schemas_.end()) {
        return &*found;
    }
    auto fitted = fit_schema(*request.schema, *to.takes, request.fields_read);
    auto outline = fitted && !fitted->needs_prompt && to.takes->is_grammar
                       ? outline_of(fitted->schema)
                       : std::nullopt;
    schemas_.resize(std::min(schemas_.size(), most_kept - 1));
    schemas_.push_front(
        {text::json_view(*request.schema).copy(), request.fields_read,
         fitted ? std::make_shared<fitted_schema>(std::move(*fitted)) : nullptr,
         outline ? std::make_shared<schema_outline>(std::move(*outline)) : nullptr});
    return &schemas_.front();
}

int server_quirks::chosen_limit(const model_request& request) const {
    return std::min(usual_max_tokens(request), most_tokens_);
}

} // namespace reprise::detail
