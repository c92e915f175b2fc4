// SPDX-License-Identifier: BSL-1.0

#include "validate/schema/schema_echo.hpp"

#include "text/json/json_view.hpp"
#include "validate/json_values.hpp"
#include "validate/schema/keyword_view.hpp"

namespace reprise::detail {
namespace {

/// Only an object can be an echo.
bool may_hold_echo(const json::value& value) {
    return value.is_object() ||
           std::ranges::any_of(text::json_view(value).elements(), &json::value::is_structured);
}

/// The subschemas that may apply to one value.
class applying_schemas {
public:
    explicit applying_schemas(const json::value& root) : root_(&root) {}

    void add(text::json_view schema) {
        constexpr std::size_t most = 64;
        if (!schema.is_object() || all_.size() == most ||
            std::ranges::find(all_, schema.get(), &text::json_view::get) != all_.end()) {
            return;
        }
        all_.push_back(schema);
        const keyword_view keywords(schema.get()->get_object());
        if (const auto* target = local_reference(*root_, keywords["$ref"].string())) {
            add(*target);
        }
        for (const auto parts : {keywords["allOf"], keywords["anyOf"], keywords["oneOf"]}) {
            for (const auto& part : parts.elements()) {
                add(part);
            }
        }
        add(keywords["then"]);
        add(keywords["else"]);
    }

    std::optional<std::string> echo_in(text::json_view value, const std::string& path) const {
        if (all_.empty()) {
            return std::nullopt;
        }
        if (std::ranges::any_of(all_, [&](auto schema) { return is_echo(schema, value); })) {
            return complaint(path);
        }
        std::optional<std::string> found;
        for (const auto& member : value.members()) {
            if (!found && may_hold_echo(member.value())) {
                found = within([&](auto schema) {
                            return schema["properties"][member.key()];
                        }).echo_in(member.value(), member_path(path, member.key()));
            }
        }
        const auto elements = value.elements();
        if (elements.empty()) {
            return found;
        }
        const auto of_items = within([](auto schema) { return schema["items"]; });
        for (std::size_t i = 0; !found && i < elements.size(); ++i) {
            if (may_hold_echo(elements[i])) {
                found =
                    of_items.echo_in(elements[i], text::concat(path, "[", std::to_string(i), "]"));
            }
        }
        return found;
    }

private:
    template <class Choice>
    applying_schemas within(Choice part) const {
        applying_schemas inner(*root_);
        for (const auto schema : all_) {
            inner.add(part(schema));
        }
        return inner;
    }

    bool declares(std::string_view name) const {
        return std::ranges::any_of(all_, [&](text::json_view schema) {
            return schema["properties"][name].get() != nullptr ||
                   std::ranges::any_of(schema["required"].elements(),
                                       [&](text::json_view one) { return one.string() == name; });
        });
    }

    bool is_echo(text::json_view schema, text::json_view value) const {
        const auto same = [&](std::string_view key) {
            return schema[key] && value[key] && *schema[key].get() == *value[key].get();
        };
        const auto is_copied = [&](const auto& member) {
            const bool is_keyword = text::is_one_of(member.key(), {"$schema", "properties"}) &&
                                    same("type") && !schema["properties"].members().empty();
            const bool is_whole = member.value() == *schema.get() && schema["properties"];
            return (same(member.key()) || is_keyword || is_whole) && !declares(member.key());
        };
        const auto is_field = [&](const auto& member) { return declares(member.key()); };
        const auto wrapped = value["properties"].members();
        return !value.members().empty() &&
               (*value.get() == *schema.get() || std::ranges::all_of(value.members(), is_copied) ||
                (!wrapped.empty() && same("properties")) ||
                (std::ranges::any_of(wrapped, is_field) && !declares("properties")));
    }

    std::string complaint(const std::string& path) const {
        std::vector<std::string_view> fields;
        for (const auto schema : all_) {
            add_field_names(schema, fields);
        }
        return text::concat(
            path, ": this repeats the schema, or its form. Reply with the data itself",
            fields.empty() ? "" : ", as the values of the fields " + describe_names(fields));
    }

    const json::value* root_;
    std::vector<text::json_view> all_;
};

} // namespace

std::optional<std::string> schema_echo(const json::value& schema, const json::value& answer) {
    applying_schemas at_root(schema);
    at_root.add(schema);
    return at_root.echo_in(answer, "$");
}

} // namespace reprise::detail
