// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <boost/describe.hpp>
#include <boost/mp11/algorithm.hpp>

#include <array>
#include <optional>
#include <string>
#include <variant>

namespace reprise {

/// Says whether the model is asked for the private and protected members of a `T` that has public
/// ones too. Specialise it as `std::true_type` or `std::false_type`.
template <class T>
struct asks_private_members {};

/// How each C++ type is asked for.
namespace detail {

namespace mp11 = boost::mp11;

enum class asked_as : std::uint8_t {
    nothing, // It cannot be.
    any,
    any_object,
    null,
    boolean,
    integer,
    real,
    text,
    name,
    optional,
    choice,
    map,
    set,
    array,
    list,
    record,
};

template <class T, template <class...> class Template>
inline constexpr bool is_made_from = false;

template <class... Arguments, template <class...> class Template>
inline constexpr bool is_made_from<Template<Arguments...>, Template> = true;

template <class T>
inline constexpr bool is_std_array = false;

template <class T, std::size_t Size>
inline constexpr bool is_std_array<std::array<T, Size>> = true;

template <class T>
concept text_type =
    std::same_as<T, json::string> || (std::same_as<typename T::traits_type::char_type, char> &&
                                      requires(T text) { text.assign("", 0); });

template <class T>
concept keyed_type = requires { typename T::key_type; };

template <class T>
concept mapped_type = keyed_type<T> && requires { typename T::mapped_type; };

template <class T>
concept list_type =
    requires(T list, typename T::value_type item) { list.push_back(std::move(item)); };

template <class T>
constexpr asked_as form_of_container() {
    if constexpr (mapped_type<T>) {
        return text_type<typename T::key_type> ? asked_as::map : asked_as::nothing;
    } else if constexpr (list_type<T>) {
        return asked_as::list;
    } else if constexpr (boost::describe::has_describe_members<T>::value) {
        return asked_as::record;
    } else if constexpr (keyed_type<T>) {
        return asked_as::set;
    } else {
        return is_std_array<T> ? asked_as::array : asked_as::nothing;
    }
}

template <class T>
constexpr asked_as form_of() {
    if constexpr (std::same_as<T, json::value>) {
        return asked_as::any;
    } else if constexpr (std::same_as<T, json::object>) {
        return asked_as::any_object;
    } else if constexpr (std::same_as<T, std::monostate>) {
        return asked_as::null;
    } else if constexpr (std::same_as<T, bool>) {
        return asked_as::boolean;
    } else if constexpr (std::is_arithmetic_v<T>) {
        return std::is_integral_v<T> ? asked_as::integer : asked_as::real;
    } else if constexpr (text_type<T>) {
        return asked_as::text;
    } else if constexpr (boost::describe::has_describe_enumerators<T>::value) {
        return asked_as::name;
    } else if constexpr (is_made_from<T, std::optional>) {
        return asked_as::optional;
    } else if constexpr (is_made_from<T, std::variant>) {
        return asked_as::choice;
    } else {
        return form_of_container<T>();
    }
}

/// Whether `T` can be asked for, short of looking into its structs.
template <class T>
constexpr bool can_be_asked() {
    constexpr asked_as form = form_of<T>();
    if constexpr (form == asked_as::choice) {
        return []<class... Forms>(std::type_identity<std::variant<Forms...>>) {
            return (can_be_asked<Forms>() && ...);
        }(std::type_identity<T>());
    } else if constexpr (form == asked_as::map) {
        return can_be_asked<typename T::mapped_type>();
    } else if constexpr (form >= asked_as::optional && form <= asked_as::list) {
        return can_be_asked<typename T::value_type>();
    } else {
        return form != asked_as::nothing;
    }
}

template <class Type, class Owner>
std::type_identity<Type> type_of_member(Type Owner::*);

template <auto Pointer>
using pointed_type = std::remove_cv_t<typename decltype(type_of_member(Pointer))::type>;

template <class Member>
using member_type = pointed_type<Member::pointer>;

template <class T, unsigned Access>
using described_members =
    boost::describe::describe_members<T, Access | boost::describe::mod_inherited>;

template <class T>
using public_members = described_members<T, boost::describe::mod_public>;

template <class T>
using hidden_members =
    described_members<T, unsigned{boost::describe::mod_private} | boost::describe::mod_protected>;

template <class T>
concept has_access_choice = requires { asks_private_members<T>::value; };

template <class T>
constexpr bool wants_hidden_members() {
    if constexpr (has_access_choice<T>) {
        return asks_private_members<T>::value;
    } else {
        return mp11::mp_empty<public_members<T>>::value;
    }
}

template <class T>
struct is_asked_member {
    template <class Member>
    static constexpr bool test() {
        if constexpr ((Member::modifiers & boost::describe::mod_public) != 0) {
            return true;
        } else if constexpr (wants_hidden_members<T>() && requires(T& whole) {
                                 whole.*Member::pointer = std::move(whole.*Member::pointer);
                             }) {
            return can_be_asked<member_type<Member>>();
        } else {
            return false;
        }
    }

    template <class Member>
    using fn = mp11::mp_bool<test<Member>()>;
};

/// Those that the model is asked for.
template <class T>
using members_of =
    mp11::mp_copy_if_q<described_members<T, boost::describe::mod_any_access>, is_asked_member<T>>;

template <class Verdict>
concept complaint_text = std::convertible_to<Verdict, std::string_view>;

template <class Verdict>
concept verdict_type =
    std::same_as<std::remove_cvref_t<Verdict>, bool> || complaint_text<Verdict> ||
    std::convertible_to<Verdict, std::optional<std::string>> ||
    std::convertible_to<Verdict, std::optional<std::string_view>>;

template <class T>
concept has_check = requires(T& value) {
    { value.check() } -> verdict_type;
};

} // namespace detail
} // namespace reprise
