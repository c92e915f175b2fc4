// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/detail/type_faults.hpp>
#include <reprise/llm/fields.hpp>

#include <typeindex>
#include <vector>

namespace reprise::detail {

/// Whether it keeps each key once.
template <class Set>
concept unique_set =
    requires(Set set, typename Set::value_type item) { set.insert(std::move(item)).second; };

/// Builds a schema. A struct that holds itself goes into `$defs`; all else is written in place.
class schema_writer {
public:
    template <class T>
    json::value write_root() {
        json::value root = write<T>();
        if (!definitions_.empty()) {
            root.as_object()["$defs"] = std::move(definitions_);
        }
        return root;
    }

private:
    template <class T>
    json::value write() {
        report_faults<T>();
        constexpr asked_as form = form_of<T>();
        if constexpr (form == asked_as::name) {
            json::array names;
            mp11::mp_for_each<boost::describe::describe_enumerators<T>>(
                [&](auto one) { names.emplace_back(one.name); });
            return typed("string", "enum", std::move(names));
        } else if constexpr (form == asked_as::optional) {
            return nullable(write<typename T::value_type>());
        } else if constexpr (form == asked_as::choice) {
            json::array forms;
            mp11::mp_for_each<
                mp11::mp_transform<std::type_identity, mp11::mp_rename<T, mp11::mp_list>>>(
                [&](auto one) { forms.push_back(this->write<typename decltype(one)::type>()); });
            return any_of(std::move(forms));
        } else if constexpr (form == asked_as::map) {
            return typed("object", "additionalProperties", write<typename T::mapped_type>());
        } else if constexpr (form == asked_as::record) {
            return write_struct<T>();
        } else if constexpr (form >= asked_as::set) {
            return write_sequence<T>();
        } else {
            return plain(form);
        }
    }

    template <class T>
    json::value write_sequence() {
        json::value schema = typed("array", "items", write<typename T::value_type>());
        if constexpr (form_of<T>() == asked_as::array) {
            schema.get_object()["minItems"] = std::tuple_size_v<T>;
            schema.get_object()["maxItems"] = std::tuple_size_v<T>;
        } else if constexpr (unique_set<T>) {
            schema.get_object()["uniqueItems"] = true;
        }
        return schema;
    }

    template <class T>
    json::value write_struct() {
        if (auto reference = enter(typeid(T))) {
            return std::move(*reference);
        }
        json::object properties;
        json::array required;
        mp11::mp_for_each<members_of<T>>([&](auto member) {
            using type = member_type<decltype(member)>;
            properties[member.name] = this->write<type>();
            if constexpr (form_of<type>() != asked_as::optional) {
                required.emplace_back(member.name);
            }
        });
        const std::string description = annotated<T>(properties);
        return leave(std::move(properties), std::move(required), description);
    }

    /// What a base says of a member that `Derived` hides, or does not ask for, is dropped.
    template <class Base, class Derived>
    static void annotated_as_base(json::object& properties) {
        json::object of_base;
        mp11::mp_for_each<members_of<Base>>([&](auto member) {
            const auto* known = properties.if_contains(member.name);
            of_base[member.name] = known != nullptr ? *known : json::object();
        });
        annotated<Base>(of_base);
        mp11::mp_for_each<members_of<Base>>([&](auto member) {
            if constexpr (name_in<Derived, decltype(member)::pointer>() != nullptr) {
                properties[member.name] = std::move(of_base[member.name]);
            }
        });
    }

    /// Returns the description of the whole.
    template <class T>
    static std::string annotated(json::object& properties) {
        using bases = boost::describe::describe_bases<T, boost::describe::mod_public>;
        mp11::mp_for_each<bases>([&](auto base) {
            using type = typename decltype(base)::type;
            if constexpr (boost::describe::has_describe_members<type>::value) {
                annotated_as_base<type, T>(properties);
            }
        });
        fields<T> own(properties);
        reprise::annotate<T>(own);
        return std::move(own.description_);
    }

    static json::value plain(asked_as form);
    static json::value typed(const char* type, const char* keyword = nullptr,
                             json::value argument = {});
    static json::value any_of(json::array forms);
    static json::value nullable(json::value schema);

    /// A `$ref`, if the struct is already being written.
    std::optional<json::value> enter(std::type_index type);
    json::value leave(json::object properties, json::array required, std::string_view description);

    struct open_struct {
        std::type_index type;
        std::string definition; // Set once something refers to it.
    };

    std::vector<open_struct> open_;
    json::object definitions_;
};

} // namespace reprise::detail
