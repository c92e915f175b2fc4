// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/detail/alternatives.hpp>

/// What the compiler says of a type that `ask` cannot honour.
namespace reprise::detail {

template <class T>
constexpr bool has_members_of_one_name() {
    std::array<std::string_view, mp11::mp_size<members_of<T>>::value> names{};
    std::size_t count = 0;
    bool repeats = false;
    mp11::mp_for_each<members_of<T>>([&](auto member) {
        for (std::size_t earlier = 0; earlier < count; ++earlier) {
            repeats = repeats || names.at(earlier) == member.name;
        }
        names.at(count++) = member.name;
    });
    return repeats;
}

struct with_check {
    void check();
};

/// The name is ambiguous here if `T` has it too, whatever its access or arguments.
template <class T>
struct beside_check : T, with_check {};

template <class T>
constexpr bool has_function_named_check() {
    if constexpr (
        requires(T& value) { value.check(); } ||
        requires { requires std::is_member_function_pointer_v<decltype(&T::check)>; }) {
        return true;
    } else if constexpr (
        std::is_final_v<T> || std::is_union_v<T> || requires { &T::check; } ||
        requires { typename T::check; }) {
        return false;
    } else {
        bool is_data = false;
        mp11::mp_for_each<hidden_members<T>>(
            [&](auto member) { is_data = is_data || std::string_view(member.name) == "check"; });
        return !is_data && !requires { &beside_check<T>::check; };
    }
}

template <class T>
void refuse_uncalled_check() {
    static_assert(has_check<T> || !has_function_named_check<T>(),
                  "reprise::ask cannot call this type's check(). It must be public, take no "
                  "arguments, and return bool, std::string, std::string_view, const char*, or a "
                  "std::optional of such text.");
}

template <class T>
void refuse_faulty_record() {
    using all = described_members<T, boost::describe::mod_any_access>;
    constexpr bool leaves_out = mp11::mp_size<members_of<T>>::value < mp11::mp_size<all>::value;
    static_assert(!has_members_of_one_name<T>(),
                  "reprise::ask finds two members of one name in this type's bases. Rename one.");
    static_assert(!std::is_union_v<T>, "reprise::ask cannot ask for a union. Use std::variant.");
    static_assert(
        !leaves_out || !wants_hidden_members<T>(),
        "reprise::ask cannot fill a private or protected member of this type: it is const, "
        "lies in a base that is not public, or is of a type that cannot be asked for. Leave "
        "it out of BOOST_DESCRIBE_CLASS.");
    static_assert(
        !leaves_out || wants_hidden_members<T>() || has_access_choice<T>,
        "reprise::ask would leave out this type's private and protected members. Specialise "
        "reprise::asks_private_members<T> as std::true_type to have them asked for, or as "
        "std::false_type to accept that.");
    refuse_uncalled_check<T>();
}

template <class T>
void refuse_faulty_container() {
    static_assert(
        form_of<T>() != asked_as::list || !requires { typename T::traits_type::char_type; },
        "reprise::ask cannot ask for a wide string. Use std::string, which holds UTF-8.");
    if constexpr (requires(T& value) { value.check(); }) {
        refuse_uncalled_check<T>();
    }
    if constexpr (boost::describe::has_describe_members<T>::value) {
        static_assert(
            mp11::mp_empty<members_of<T>>::value,
            "reprise::ask would ask for this type as a container, and leave out its described "
            "members. Make the container a member.");
    }
}

/// Says what is wrong with `T` itself, but not with its parts.
template <class T>
void report_faults() {
    constexpr asked_as form = form_of<T>();
    static_assert(form != asked_as::nothing || !mapped_type<T>,
                  "reprise::ask: the keys of a map must be strings, as those of JSON are.");
    static_assert(form != asked_as::nothing || !std::is_enum_v<T>,
                  "reprise::ask: describe this enum with BOOST_DESCRIBE_ENUM.");
    static_assert(form != asked_as::nothing || mapped_type<T> || std::is_enum_v<T>,
                  "reprise::ask cannot ask for this type. Describe a struct with "
                  "BOOST_DESCRIBE_STRUCT. Its members may be bool, numbers, std::string, "
                  "json::value, described enums and structs, and std::optional, std::variant, "
                  "std::array, sequences, sets and string-keyed maps of those; but no pointers, "
                  "views, pairs, tuples or built-in arrays.");
    if constexpr (form == asked_as::choice) {
        static_assert(!has_hidden_alternative(std::type_identity<T>()),
                      "reprise::ask: two alternatives of this variant look the same in JSON, so "
                      "the second would never be chosen. Give them a member that differs.");
    } else if constexpr (form == asked_as::record) {
        static_assert(requires { T{}; }, "reprise::ask: a struct must be default-constructible.");
        refuse_faulty_record<T>();
    } else if constexpr (form == asked_as::text ||
                         (form >= asked_as::map && form <= asked_as::list)) {
        refuse_faulty_container<T>();
    }
}

} // namespace reprise::detail
