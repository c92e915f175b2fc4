// SPDX-License-Identifier: BSL-1.0

// Finds the values of variables while a step runs.

#include "steps/variables/variables.hpp"

#include "steps/bad_setting.hpp"
#include "steps/step_runtime.hpp"
#include "table/field_names.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"
#include "workflow/task/running_task.hpp"

#include <utility>

namespace reprise::detail {
namespace {

failure unusable_variable(const variable& used, std::string_view problem) {
    failure error = unusable_value(text::concat("${", used.written, "} ", problem));
    error.code = used.from == variable::origin::item ? failure_code::missing_field : error.code;
    return error;
}

/// Names match in any letter case where none matches exactly, as columns of a table need.
const json::value* field_of(text::json_view holder, const std::string& name) {
    if (const auto* exact = holder[name].get()) {
        return exact;
    }
    for (const auto& member : holder.members()) {
        if (is_same_name(member.key(), name)) {
            return &member.value();
        }
    }
    const bool is_index =
        text::all_digits(name) && name.size() < 10 && std::stoul(name) < holder.elements().size();
    return is_index ? &holder.elements()[std::stoul(name)] : nullptr;
}

/// Null where the default stands in.
outcome<const json::value*> value_within(const json::value* whole, const variable& used) {
    const json::value* value = whole;
    std::string lack = "has no value";
    for (const auto& name : used.path) {
        const json::value* holder =
            std::exchange(value, value != nullptr ? field_of(*value, name) : nullptr);
        // `${Step.output}` is the output itself, unless that has such a field.
        if (value == nullptr && used.from == variable::origin::step && holder == whole &&
            name == "output") {
            value = whole;
        }
        if (value == nullptr && holder != nullptr) {
            std::vector<std::string_view> fields;
            for (const auto& member : text::json_view(*holder).members()) {
                fields.push_back(member.key());
            }
            const bool is_text =
                used.from == variable::origin::step && holder == whole && holder->is_string();
            lack = text::concat(
                "has no value: there is no field '", name, "'",
                holder->is_object() ? " among: " + text::clip(text::join(fields, ", "), 300) : "",
                is_text ? " in plain text; give that step validate: {schema: true}" : "",
                holder->is_null() ? " in null" : "");
        }
    }
    if (value == nullptr && whole != nullptr) {
        value = find_field(*whole, used.field);
    }
    if (used.otherwise && (value == nullptr || value->is_null() || *value == "")) {
        return static_cast<const json::value*>(nullptr);
    }
    if (value == nullptr) {
        return unusable_variable(used, lack);
    }
    return value;
}

outcome<std::string> text_within(const json::value* whole, const variable& used) {
    const auto value = value_within(whole, used);
    if (!value || *value == nullptr) {
        return value ? outcome<std::string>(*used.otherwise) : value.error();
    }
    return used.as_file && used.from == variable::origin::item ? to_json_text(**value)
                                                               : text::to_plain_text(**value);
}

/// An attempt that ran no command, or was cut short, has left only its failure.
std::string evidence_named(std::string_view name, const step_context& context) {
    if (const auto* left = context.evidence.if_contains(name)) {
        return text::to_plain_text(*left);
    }
    const auto history = context.current.history();
    const failure* error = context.current.last_failure();
    if (name == "shell.attempt" || name == "validation.attempt_number") {
        return std::to_string(history.size());
    }
    if (error == nullptr || text::is_one_of(name, {"shell.stderr", "validation.gaps"})) {
        return "";
    }
    if (const auto* said = context.evidence.if_contains(output_so_far);
        said != nullptr && name == "shell.output") {
        return as_evidence(text::concat(text::json_view(*said).string(), error->message));
    }
    if (name == "shell.exit_code") {
        return error->kind == failure_kind::timeout ? "124" : "1";
    }
    if (name == "validation.completion" || name == "validation.status") {
        return name == "validation.status" ? "failed" : "0";
    }
    return name == "error.kind" ? std::string(to_string(error->kind)) : as_evidence(error->message);
}

outcome<std::string> text_of(const variable& used, const step_context& context) {
    const auto& counts = context.counts();
    switch (used.from) {
    case variable::origin::item:
        return text_within(&context.item(), used);
    case variable::origin::step: {
        auto found = text_within(context.output_of(used.subject), used);
        if (const auto how = task_of(context).alteration_of(used.subject); !how.empty()) {
            return output_was_altered(text::concat("${", used.written, "}"), how);
        }
        const auto taken = task_of(context).redaction_in(used.subject);
        if (found && !taken.empty() && text::contains(*found, redaction_mark)) {
            return secret_was_taken(text::concat("${", used.written, "}"), taken);
        }
        return found;
    }
    case variable::origin::evidence: {
        const std::string found = evidence_named(used.subject, context);
        return found.empty() ? used.otherwise.value_or("") : found;
    }
    case variable::origin::item_id:
        return context.item_id();
    case variable::origin::job_id:
        return context.job_id();
    case variable::origin::count:
        return std::to_string(std::map<std::string_view, std::int64_t>{
            {"successful", counts.completed},
            {"failed", counts.failed},
            {"total", counts.total},
            {"skipped", counts.skipped},
            {"exhausted",
             counts.exhausted}}.at(used.subject));
    default:
        return used.subject.empty() ? used.otherwise.value_or("") : used.subject;
    }
}

/// The results as a JSON array: written to `file` as they come, or else kept up to just past the
/// limit.
asio::awaitable<outcome<std::string>>
results_text(step_context& context, const temporary_file* file, std::size_t size_limit) {
    std::string text = "[";
    std::string_view separator;
    std::optional<failure> altered;
    const auto add = [&](const item_result& result) {
        if (result.redacted && text::contains(to_json_text(result.output), redaction_mark)) {
            altered =
                secret_was_taken("The result of item " + text::clip(result.id, 80), "a secret");
        }
        const auto& steps = task_of(context).job->definition.steps;
        if (!steps.empty() && std::ranges::count(result.altered, steps.back().name) > 0) {
            altered = output_was_altered("The result of item " + text::clip(result.id, 80),
                                         "was too large, or was not UTF-8");
        }
        if (file != nullptr || text.size() <= size_limit) {
            text.append(std::exchange(separator, ",")).append(to_json_line(result));
        }
        if (file != nullptr && text.size() > (std::size_t{1} << 16U)) {
            file->append(std::exchange(text, {}));
        }
    };
    co_await context.for_each_result(add);
    if (altered) {
        co_return std::move(*altered);
    }
    co_return text + "]";
}

} // namespace

failure unusable_value(std::string message) {
    failure error(failure_kind::bad_request, std::move(message));
    error.code = failure_code::missing_variable;
    return std::move(error).as_permanent();
}

const json::value* typed_value(const variable& used, const step_context& context) {
    if (used.as_file ||
        (used.from != variable::origin::item && used.from != variable::origin::step)) {
        return nullptr;
    }
    const auto found = value_within(
        used.from == variable::origin::item ? &context.item() : context.output_of(used.subject),
        used);
    return found ? *found : nullptr;
}

std::string interleaved(const std::vector<std::string>& literals,
                        const std::vector<std::string>& values) {
    std::string text = literals[0];
    for (std::size_t i = 0; i < values.size(); ++i) {
        text.append(values[i]).append(literals[i + 1]);
    }
    return text;
}

std::string as_evidence(std::string_view printed) {
    const std::string clean =
        text::replace_all(text::to_valid_utf8(printed), std::string_view("\0", 1), " ");
    return text::clip_to_end(std::string_view(clean).substr(0, clean.find_last_not_of("\r\n") + 1),
                             max_evidence_size);
}

const json::value* find_field(const json::value& whole, std::string_view field) {
    field.remove_prefix(field.starts_with('.') ? 1 : 0);
    if (field.empty()) {
        return &whole;
    }
    for (std::size_t end = 0; end < field.size();) {
        end = std::min(field.find_first_of(".[", end + 1), field.size());
        const auto name = field.substr(0, end);
        const bool is_index = name.starts_with('[') && name.ends_with(']');
        const json::value* inner = field_of(whole, std::string(name));
        if (inner == nullptr && is_index) {
            inner = field_of(whole, std::string(name.substr(1, end - 2)));
        }
        if (const auto* found = inner != nullptr && field.substr(end) != "."
                                    ? find_field(*inner, field.substr(end))
                                    : nullptr) {
            return found;
        }
    }
    return nullptr;
}

text_template::text_template(std::string_view given, const step_scope& scope) {
    std::string_view rest = given;
    std::vector<std::string> unknown;
    for (auto at = rest.find("${"); at != std::string_view::npos; at = rest.find("${")) {
        const auto end = rest.find('}', at);
        literals_.back() += rest.substr(0, at);
        if (at > 0 && rest[at - 1] == '$') {
            literals_.back() += '{';
            rest.remove_prefix(at + 2);
            continue;
        }
        require(end != std::string_view::npos,
                "a ${ is never closed; write $${ for the plain characters");
        try {
            variables_.push_back(
                parse_variable(rest.substr(at + 2, end - at - 2), scope, false).value());
        } catch (const std::invalid_argument& refusal) {
            unknown.emplace_back(refusal.what());
        }
        literals_.emplace_back();
        rest.remove_prefix(end + 1);
    }
    literals_.back() += rest;
    if (!unknown.empty()) {
        throw several_causes(unknown);
    }
}

text_template text_template::bound_to(const json::value& item, const json::object& outputs) const {
    text_template bound = *this;
    bound.literals_.resize(1);
    bound.variables_.clear();
    for (std::size_t i = 0; i < variables_.size(); ++i) {
        const variable& used = variables_[i];
        const json::value* whole =
            used.from == variable::origin::step ? outputs.if_contains(used.subject) : nullptr;
        if (used.from == variable::origin::item_id) {
            const auto id = text::json_view(item)["id"];
            bound.literals_.back() += id ? text::to_plain_text(*id.get()) : "example";
        } else if (used.from == variable::origin::item || whole != nullptr) {
            const auto value = text_within(whole != nullptr ? whole : &item, used);
            if (!value) {
                throw std::invalid_argument(value.error().message);
            }
            bound.literals_.back() += *value;
        } else {
            bound.variables_.push_back(used);
            bound.literals_.emplace_back();
        }
        bound.literals_.back() += literals_[i + 1];
    }
    return bound;
}

std::string text_template::preview(const json::value& item) const {
    std::string shown = literals_[0];
    for (std::size_t i = 0; i < variables_.size(); ++i) {
        const variable& used = variables_[i];
        const bool is_items = used.from == variable::origin::item && !used.as_file;
        const auto value = is_items ? text_within(&item, used) : outcome<std::string>();
        shown += is_items && value ? *value : text::concat("${", used.written, "}");
        shown += literals_[i + 1];
    }
    return shown;
}

asio::awaitable<outcome<std::vector<std::string>>> resolve(const std::vector<variable>& variables,
                                                           step_context& context,
                                                           value_files& files,
                                                           std::size_t size_limit) {
    std::vector<std::string> values;
    for (const auto& used : variables) {
        const auto* file = used.as_file ? &files.emplace_back() : nullptr;
        outcome<std::string> value;
        if (used.from == variable::origin::results) {
            value = co_await results_text(context, file, size_limit);
        } else {
            value = text_of(used, context);
        }
        if (!value) {
            co_return std::move(value).error();
        }
        if (file != nullptr) {
            file->append(std::exchange(*value, file->path()));
        }
        if (value->size() > size_limit) {
            co_return unusable_variable(
                used, text::concat("is larger than the limit of ", std::to_string(size_limit),
                                   " bytes here; use ", used.file_form(), ", which names a file"));
        }
        if (used.must_be_integer &&
            !text::all_digits(std::string_view(*value).substr(value->starts_with('-') ? 1 : 0))) {
            co_return unusable_variable(used,
                                        "stands in shell arithmetic, and is not a whole number");
        }
        values.push_back(std::move(*value));
    }
    co_return values;
}

asio::awaitable<outcome<std::vector<std::string>>> text_template::values(step_context& context,
                                                                         value_files& files) const {
    constexpr std::size_t max_value_size = std::size_t{32} << 20U;
    return resolve(variables_, context, files, max_value_size);
}

asio::awaitable<outcome<std::string>> text_template::render(step_context& context,
                                                            value_files& files) const {
    auto found = co_await values(context, files);
    if (!found) {
        co_return std::move(found).error();
    }
    co_return interleaved(literals_, *found);
}

} // namespace reprise::detail
