// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/detail/asked_types.hpp>

#include <algorithm>
#include <limits>

/// Which alternative of a variant an answer is taken for.
namespace reprise::detail {

/// Larger for a type that takes in all that another does, and more. It looks `Depth` structs deep.
template <class T, int Depth = 3>
constexpr double breadth_of() {
    constexpr asked_as form = form_of<T>();
    double sum = 1;
    if constexpr (form == asked_as::integer) {
        sum = std::numeric_limits<T>::digits;
    } else if constexpr (form == asked_as::real || form == asked_as::text) {
        sum = 1e3;
    } else if constexpr (form == asked_as::any || form == asked_as::any_object) {
        sum = form == asked_as::any ? 1e12 : 1e11;
    } else if constexpr (form == asked_as::map) {
        sum = 1e8 + breadth_of<typename T::mapped_type, Depth>();
    } else if constexpr (form == asked_as::choice) {
        mp11::mp_for_each<mp11::mp_iota<std::variant_size<T>>>(
            [&](auto index) { sum += breadth_of<std::variant_alternative_t<index, T>, Depth>(); });
    } else if constexpr (form == asked_as::record && Depth > 0) {
        mp11::mp_for_each<members_of<T>>(
            [&](auto member) { sum += breadth_of<member_type<decltype(member)>, Depth - 1>(); });
    } else if constexpr (form >= asked_as::optional && form <= asked_as::list) {
        sum = (form == asked_as::list ? 2 : 1) + breadth_of<typename T::value_type, Depth>();
    }
    return sum;
}

/// Whether every answer that is a `Later` would be taken for an `Earlier`.
template <class Earlier, class Later>
constexpr bool hides_alternative() {
    constexpr asked_as form = form_of<Earlier>();
    if constexpr (form != form_of<Later>() || has_check<Earlier>) {
        return false;
    } else if constexpr (form == asked_as::record) {
        std::size_t alike = 0;
        mp11::mp_for_each<members_of<Earlier>>([&](auto one) {
            mp11::mp_for_each<members_of<Later>>([&](auto other) {
                alike += std::same_as<member_type<decltype(one)>, member_type<decltype(other)>> &&
                                 std::string_view(one.name) == other.name
                             ? 1U
                             : 0U;
            });
        });
        return alike == std::max(mp11::mp_size<members_of<Earlier>>::value,
                                 mp11::mp_size<members_of<Later>>::value);
    } else if constexpr (form == asked_as::integer) {
        return std::numeric_limits<Earlier>::digits == std::numeric_limits<Later>::digits;
    } else if constexpr (form == asked_as::map) {
        return hides_alternative<typename Earlier::mapped_type, typename Later::mapped_type>();
    } else if constexpr (form == asked_as::optional || form == asked_as::list) {
        return hides_alternative<typename Earlier::value_type, typename Later::value_type>();
    } else {
        return std::same_as<Earlier, Later> || form == asked_as::text || form == asked_as::real;
    }
}

template <class First, class... Others>
constexpr bool has_hidden_alternative(std::type_identity<std::variant<First, Others...>>) {
    if constexpr (sizeof...(Others) == 0) {
        return false;
    } else {
        return (hides_alternative<First, Others>() || ...) ||
               has_hidden_alternative(std::type_identity<std::variant<Others...>>());
    }
}

} // namespace reprise::detail
