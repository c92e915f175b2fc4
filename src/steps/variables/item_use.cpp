// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/item_use.hpp"

#include "steps/step_runtime.hpp"
#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

#include <algorithm>

namespace reprise::detail {
namespace {

bool is_blank_value(text::json_view value) {
    if (value.is_string()) {
        std::string_view rest = text::trim(value.string());
        for (std::size_t before = 0; rest.size() != before; rest = text::trim(rest)) {
            before = rest.size();
            for (const std::string_view space : {"\u00A0", "\u200B", "\u3000", "\uFEFF"}) {
                rest.remove_prefix(rest.starts_with(space) ? space.size() : 0);
            }
        }
        return rest.empty();
    }
    if (value.is_object()) {
        return std::ranges::all_of(value.members(), [&](const auto& member) {
            return (member.key() == "id" && value.members().size() > 1) ||
                   is_blank_value(member.value());
        });
    }
    return value.is_array() ? std::ranges::all_of(value.elements(), is_blank_value) : !value;
}

/// A field that is missing and has no default is not blank: it fails the step.
bool stands_for_blank(const variable& used, const json::value* found) {
    if (found == nullptr || found->is_null() || *found == "") {
        return used.otherwise ? text::trim(*used.otherwise).empty() : found != nullptr;
    }
    return is_blank_value(*found);
}

/// As a folder gives them.
bool is_file_item(text::json_view item) {
    return item["name"].is_string() && item["path"].string().ends_with(item["name"].string()) &&
           item.members().size() == (item["text"] ? 3U : 2U);
}

/// The first text in `prompt` that is written as if it stood for the item.
std::string_view variable_written_in(std::string_view prompt, const json::value& item) {
    if (const auto at = prompt.find("${item"); at != std::string_view::npos) {
        const auto rest = prompt.substr(at, 80);
        return rest.substr(0, std::min(rest.find('}'), rest.size() - 1) + 1);
    }
    for (const auto& [written, name] : lookalikes_in(prompt)) {
        if (name == "item" || name.starts_with("item.") || find_field(item, name) != nullptr) {
            return written;
        }
    }
    return {};
}

} // namespace

bool is_id_or_constant(const variable& used) {
    using origin = variable::origin;
    return used.from == origin::constant || used.from == origin::job_id ||
           used.from == origin::item_id ||
           (used.from == origin::item && text::equal_ignoring_case(used.field, "id"));
}

/// Each `{name}`, `{{ name }}` and `$name` as it is written, with its name.
std::vector<std::pair<std::string_view, std::string_view>> lookalikes_in(std::string_view prompt) {
    constexpr std::size_t most = 50;
    std::vector<std::pair<std::string_view, std::string_view>> found;
    for (auto at = prompt.find_first_of("{$"); at != std::string_view::npos && found.size() < most;
         at = prompt.find_first_of("{$", at)) {
        const auto rest = prompt.substr(at);
        const auto start =
            std::min(rest.find_first_not_of(rest[0] == '$' ? "$" : "{ "), rest.size());
        auto end = std::min(
            rest.find_first_of(rest[0] == '$' ? " \t\n,;:!?'\"(){}" : "{}\n", start), rest.size());
        auto name = text::trim(rest.substr(start, std::min(end, rest.find('|', start)) - start));
        name.remove_suffix(name.ends_with('.') ? 1 : 0);
        const bool is_closed = rest[0] == '$' || rest.substr(end).starts_with('}');
        const bool is_escaped = at > 0 && prompt[at - 1] == '$';
        end = rest[0] == '$' ? start + name.size()
                             : std::min(rest.find_first_not_of('}', end), rest.size());
        if (is_closed && !is_escaped && !name.empty() && !text::is_digit(name[0]) &&
            name[0] != '.') {
            found.emplace_back(rest.substr(0, end), name);
        }
        at += std::max<std::size_t>(end, 1);
    }
    return found;
}

void item_use::add_text(const text_template& text, const step_scope& scope) {
    has_item_ = scope.has_item;
    for (const variable& used : text.variables()) {
        if (is_id_or_constant(used)) {
            continue;
        }
        if (used.from == variable::origin::item) {
            of_item_.push_back(used);
        } else {
            (access::runtime(scope)->is_same_for_all(used) ? of_shared_ : of_steps_)
                .push_back(used);
        }
    }
}

void item_use::add_attachment(std::span<const variable> used) {
    // A path that is more than one field is never empty.
    if (used.size() == 1 && used[0].from == variable::origin::item && !is_id_or_constant(used[0])) {
        of_paths_.push_back(used[0]);
    } else {
        always_attaches_ = true;
    }
}

bool item_use::has_attachment(const json::value& item) const {
    return always_attaches_ || std::ranges::any_of(of_paths_, [&](const variable& used) {
               // An empty path is a mistake, which the step reports. An empty list is none.
               const json::value* found = find_field(item, used.field);
               return found == nullptr || *found != json::array();
           });
}

const variable* item_use::missing_text(const json::value& item) const {
    const auto found = std::ranges::find_if(of_item_, [&](const variable& used) {
        return used.field == "text" && is_file_item(item) && !text::json_view(item)["text"] &&
               stands_for_blank(used, nullptr);
    });
    return found != of_item_.end() && !has_attachment(item) ? &*found : nullptr;
}

bool item_use::is_blank(const json::value& item, const step_context* context) const {
    // A file's name is its id, where its text is asked for too.
    const bool reads_file =
        is_file_item(item) && std::ranges::count(of_item_, "text", &variable::field) > 0;
    const auto is_blank_field = [&](const variable& used) {
        return (reads_file && text::is_one_of(used.field, {"name", "path"})) ||
               stands_for_blank(used, find_field(item, used.field));
    };
    const auto is_blank_output = [&](const variable& used) {
        if (context == nullptr || used.from != variable::origin::step) {
            return false;
        }
        const json::value* found = typed_value(used, *context);
        return found == nullptr || is_blank_value(*found);
    };
    return std::ranges::all_of(of_item_, is_blank_field) &&
           std::ranges::all_of(of_steps_, is_blank_output) && !has_attachment(item) &&
           missing_text(item) == nullptr;
}

std::function<std::string(const json::value&, const step_context*)>
item_use::reason_to_skip() const {
    if (of_item_.empty() && of_paths_.empty()) {
        return nullptr;
    }
    const std::string& first = (of_item_.empty() ? of_paths_ : of_item_).front().written;
    return [*this, reason = text::concat(
                       "${", first, "} is blank, and the request has nothing else of the item.")](
               const json::value& item, const step_context* context) {
        return is_blank(item, context) ? reason : "";
    };
}

std::optional<failure> item_use::objection(const step_context& context) const {
    if (const variable* used = missing_text(context.item())) {
        failure error =
            unusable_value(text::concat("${", used->written,
                                        "} has no value: the file has no text. "
                                        "To send an image or a PDF, use attach: ${item.path}"));
        error.code = failure_code::missing_field;
        return error;
    }
    if (!has_item_ || !of_item_.empty() || !of_steps_.empty() || !of_paths_.empty()) {
        return std::nullopt;
    }
    for (const variable& used : of_shared_) {
        const json::value* found = typed_value(used, context);
        const auto lost = variable_written_in(
            found != nullptr ? text::json_view(*found).string() : "", context.item());
        if (!lost.empty()) {
            failure error =
                unusable_value(text::concat("${", used.written, "} holds ", text::printable(lost),
                                            ", but a value is never expanded, so that would be "
                                            "sent as plain text for every item. "
                                            "Write the item's variable in the prompt itself"));
            error.scope = failure_scope::model; // No item could pass.
            return error;
        }
    }
    return std::nullopt;
}

} // namespace reprise::detail
