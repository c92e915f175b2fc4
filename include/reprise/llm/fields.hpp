// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/detail/asked_types.hpp>

namespace reprise {
namespace detail {

class schema_writer;

/// Throws `std::invalid_argument` if the least is then above the most.
void set_bound(json::object& schema, std::string_view keyword, json::value bound);

/// `0.1F` as 0.1, and not as the double that is a little more.
double as_written(float number);

/// The name of the member that is asked for in `T`, or null if it is not.
template <class T, auto Pointer>
constexpr const char* name_in() {
    const char* name = nullptr;
    mp11::mp_for_each<members_of<T>>([&](auto member) {
        if constexpr (std::same_as<std::decay_t<decltype(member.pointer)>, decltype(Pointer)>) {
            name = member.pointer == Pointer ? member.name : name;
        }
    });
    return name;
}

template <class T>
constexpr asked_as form_within_optional() {
    if constexpr (form_of<T>() == asked_as::optional) {
        return form_within_optional<typename T::value_type>();
    } else {
        return form_of<T>();
    }
}

} // namespace detail

/// What the schema says of one member, whose type is `T`. Each setter returns the field.
template <class T>
class field {
public:
    /// Tells the model what belongs here.
    field description(std::string_view words) const {
        (*schema_)["description"] = words;
        return *this;
    }

    /// @{
    /// For a number; the bounds are included. Throws `std::invalid_argument` if none is left.
    template <class Number>
    field minimum(Number least) const {
        return bounded("minimum", least);
    }

    template <class Number>
    field maximum(Number most) const {
        return bounded("maximum", most);
    }
    /// @}

    /// @{
    /// For the characters of a string, or the entries of a sequence, a set or a map.
    field min_size(std::size_t least) const { return sized("min", least); }
    field max_size(std::size_t most) const { return sized("max", most); }
    /// @}

    /// For a string: an ECMAScript expression that must match somewhere in it.
    field pattern(std::string_view expression) const {
        static_assert(form == detail::asked_as::text, "reprise::field: a pattern is for a string.");
        (*schema_)["pattern"] = expression;
        return *this;
    }

private:
    template <class>
    friend class fields;

    static constexpr detail::asked_as form = detail::form_within_optional<T>();

    explicit field(json::object& schema) noexcept : schema_(&schema) {}

    template <class Number>
    field bounded(std::string_view keyword, Number bound) const {
        static_assert((form == detail::asked_as::integer || form == detail::asked_as::real) &&
                          std::is_arithmetic_v<Number>,
                      "reprise::field: minimum and maximum are for numbers; see min_size.");
        if constexpr (std::same_as<Number, float>) {
            detail::set_bound(*schema_, keyword, detail::as_written(bound));
        } else {
            detail::set_bound(*schema_, keyword, json::value(bound));
        }
        return *this;
    }

    field sized(std::string keyword, std::size_t bound) const {
        using as = detail::asked_as;
        static_assert(
            form == as::text || form == as::list || form == as::set || form == as::map,
            "reprise::field: min_size and max_size are for strings, sequences, sets and maps.");
        const char* entries = form == as::map ? "Properties" : "Items";
        detail::set_bound(*schema_, keyword.append(form == as::text ? "Length" : entries), bound);
        return *this;
    }

    json::object* schema_;
};

/// What the schema says of a described struct. It is valid within `annotate`.
template <class T>
class fields {
public:
    /// Tells the model what the whole is.
    void description(std::string_view words) { description_ = words; }

    /// The field of a member, as in `at<&room::beds>()`.
    template <auto Member>
    field<detail::pointed_type<Member>> at() {
        constexpr const char* name = detail::name_in<T, Member>();
        static_assert(name != nullptr,
                      "reprise::fields: this member is not among those that are asked for.");
        return field<detail::pointed_type<Member>>(properties_->at(name).as_object());
    }

private:
    friend class detail::schema_writer;

    explicit fields(json::object& properties) noexcept : properties_(&properties) {}

    json::object* properties_;
    std::string description_;
};

/// Specialise this to give a struct's fields descriptions and bounds, which reach the schema and
/// hold for the answer. Do so beside the struct, before anything asks for it. A derived struct has
/// what its bases say of their members.
template <class T>
void annotate([[maybe_unused]] fields<T>& of) {}

} // namespace reprise
