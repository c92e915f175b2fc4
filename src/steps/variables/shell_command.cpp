// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/shell_command.hpp"

#include "steps/variables/shell_names.hpp"
#include "steps/variables/shell_rewriter.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

std::string value_variable(std::size_t index) {
    return "REPRISE_VALUE_" + std::to_string(index + 1);
}

} // namespace

shell_command::shell_command(std::string_view script, const step_scope& scope)
    : runtime_(access::runtime(scope)) {
    require_text(script);
    const auto bind = [&](std::string_view name,
                          placeholder_place place) -> std::optional<std::string> {
        auto found = parse_variable(name, scope, true);
        if (!found) {
            if (const auto unset = name_without_default(name);
                place.is_expanded && !unset.empty() && !may_set(script, unset)) {
                access::runtime(scope)->names_left_to_shell.emplace_back(unset);
            }
            return std::nullopt;
        }
        // The workflow's `env` is in the environment already, where the script may have changed it.
        if (found->from == variable::origin::constant && !found->otherwise) {
            return std::string(text::trim(name));
        }
        found->must_be_integer = place.in_arithmetic;
        variables_.push_back(std::move(*found));
        return value_variable(variables_.size() - 1);
    };
    script_ = rewrite_placeholders(script, bind);
}

asio::awaitable<outcome<process_result>>
shell_command::run(step_context& context, std::string input, bool shows_output) const {
    // Linux takes 128 KiB for one variable with its name.
    constexpr std::size_t max_value_size = 131'000;
    value_files files;
    auto values = co_await resolve(variables_, context, files, max_value_size);
    if (!values) {
        co_return std::move(values).error();
    }
    auto options = process_options::shell(script_);
    options.input = std::move(input);
    if (shows_output) {
        options.on_output = [&context](std::string_view lines) {
            json::value& kept = context.evidence[output_so_far];
            json::string& all = kept.is_string() ? kept.get_string() : kept.emplace_string();
            all.append(text::to_valid_utf8(lines));
            if (all.size() > 2 * max_evidence_size) {
                all = text::clip_to_end(all, max_evidence_size);
            }
        };
    }
    for (std::size_t i = 0; i < values->size(); ++i) {
        if ((*values)[i].find('\0') != std::string::npos) {
            co_return failure(
                failure_kind::command,
                text::concat("${", variables_[i].written,
                             "} holds a NUL character, which a command cannot be given; use ",
                             variables_[i].file_form()))
                .as_permanent();
        }
        options.variables[value_variable(i)] = std::move((*values)[i]);
    }
    co_return co_await runtime_->run(std::move(options), &context, shows_output);
}

} // namespace reprise::detail
