// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/detail/alternatives.hpp>

// A warning at each call, which is shown even if these are system headers.
#if defined(__GNUC__) && !defined(__clang__)
#define REPRISE_WARNS(words) [[gnu::warning(words), gnu::noipa]]
#else
#define REPRISE_WARNS(words) [[deprecated(words)]]
#endif

/// What the compiler says of a type that `ask` cannot honour.
namespace reprise::detail {

template <class T>
REPRISE_WARNS("reprise::ask never calls this type's check(). It calls a public check() with no "
              "arguments that returns bool, std::string, std::string_view, const char*, or a "
              "std::optional of such text.")
void check_is_not_called() {}

template <class T>
REPRISE_WARNS("reprise::ask leaves out this type's private and protected members. Specialise "
              "reprise::asks_private_members<T> as std::true_type to have them asked for, or as "
              "std::false_type to accept that.")
void private_members_are_left_out() {}

template <class T>
REPRISE_WARNS("reprise::ask leaves out a private or protected member of this type: it is const, "
              "lies in a base that is not public, or is of a type that cannot be asked for.")
void a_member_is_left_out() {}

template <class T>
REPRISE_WARNS("reprise::ask asks for this wide string as a list of numbers. Use std::string, "
              "which holds UTF-8.")
void wide_text_is_a_list() {}

template <class T>
REPRISE_WARNS("reprise::ask asks for this type as a container, and leaves out its described "
              "members. Make the container a member.")
void members_of_a_container_are_left_out() {}

template <class T>
REPRISE_WARNS("reprise::ask asks for every member of this union, and keeps only the last. Use "
              "std::variant.")
void a_union_keeps_one_member() {}

template <class T>
REPRISE_WARNS("reprise::ask finds two members of one name in this type's bases, and gives both the "
              "same value.")
void two_members_share_a_name() {}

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
void warn_about_record() {
    using all = described_members<T, boost::describe::mod_any_access>;
    if constexpr (has_members_of_one_name<T>()) {
        two_members_share_a_name<T>();
    }
    if constexpr (std::is_union_v<T>) {
        a_union_keeps_one_member<T>();
    }
    if constexpr (!has_check<T> && has_function_named_check<T>()) {
        check_is_not_called<T>();
    }
    if constexpr (mp11::mp_size<members_of<T>>::value < mp11::mp_size<all>::value) {
        if constexpr (wants_hidden_members<T>()) {
            a_member_is_left_out<T>();
        } else if constexpr (!has_access_choice<T>) {
            private_members_are_left_out<T>();
        }
    }
}

template <class T>
void warn_about_container() {
    if constexpr (form_of<T>() == asked_as::list &&
                  requires { typename T::traits_type::char_type; }) {
        wide_text_is_a_list<T>();
    }
    if constexpr (!has_check<T> && requires(T& value) { value.check(); }) {
        check_is_not_called<T>();
    }
    if constexpr (boost::describe::has_describe_members<T>::value) {
        if constexpr (!mp11::mp_empty<members_of<T>>::value) {
            members_of_a_container_are_left_out<T>();
        }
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
        warn_about_record<T>();
    } else if constexpr (form == asked_as::text ||
                         (form >= asked_as::map && form <= asked_as::list)) {
        warn_about_container<T>();
    }
}

} // namespace reprise::detail
