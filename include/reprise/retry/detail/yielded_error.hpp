// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <boost/system/result.hpp>
#include <boost/system/system_error.hpp>

#include <concepts>
#include <system_error>
#include <tuple>
#include <utility>
#include <variant>

/// Asio's own ways to fail without throwing.
namespace reprise::detail {

template <class T>
concept error_code_type =
    std::same_as<T, boost::system::error_code> || std::same_as<T, std::error_code>;

template <class T>
concept error_holder = error_code_type<T> || std::same_as<T, std::exception_ptr>;

template <class T>
inline constexpr bool begins_with_error = false;

template <class First, class... Rest>
inline constexpr bool begins_with_error<std::tuple<First, Rest...>> = error_holder<First>;

template <class First, class Second>
inline constexpr bool begins_with_error<std::pair<First, Second>> = error_holder<First>;

/// `std::expected` is known by its members, so that no header of C++23 is needed.
template <class T>
inline constexpr bool is_value_or_error = requires {
    typename T::error_type;
    typename T::unexpected_type;
};

template <class T, class Error>
inline constexpr bool is_value_or_error<boost::system::result<T, Error>> = true;

template <class T>
concept may_hold_error = error_code_type<T> || begins_with_error<T> || is_value_or_error<T>;

/// Whether the code is how a read that went well says that it has ended.
bool ends_a_read(const boost::system::error_code& code);

failure failure_of_std_code(const std::error_code& given);

/// The failure that `error` would be if it were thrown.
template <class Error>
std::optional<failure> as_if_thrown(const Error& error) {
    if constexpr (std::same_as<Error, failure>) {
        return error;
    } else if constexpr (std::convertible_to<Error, boost::system::error_code>) {
        const boost::system::error_code& code = error;
        if (ends_a_read(code)) {
            return std::nullopt;
        }
        if constexpr (std::same_as<Error, std::error_code>) {
            return failure_of_std_code(error);
        } else {
            return to_failure(code);
        }
    } else if constexpr (std::same_as<Error, std::errc>) {
        return as_if_thrown(std::make_error_code(error));
    } else if constexpr (std::convertible_to<Error, std::error_code>) {
        return as_if_thrown<std::error_code>(error);
    } else if constexpr (std::same_as<Error, std::exception_ptr>) {
        return error ? to_failure(error) : failure(failure_kind::exception, "an empty error");
    } else if constexpr (std::derived_from<Error, std::exception>) {
        return to_failure(std::make_exception_ptr(error));
    } else {
        failure unknown(failure_kind::exception, "The step yielded an error.");
        if constexpr (std::convertible_to<Error, std::string_view>) {
            unknown.message = std::string_view(error);
        }
        if constexpr (std::copy_constructible<Error>) {
            unknown.set_cause(std::make_exception_ptr(error));
        }
        return unknown;
    }
}

/// The failure that a yielded value stands for, if it stands for one.
template <may_hold_error T>
BOOST_FORCEINLINE std::optional<failure> yielded_error(const T& yielded) {
    if constexpr (error_code_type<T>) {
        return yielded ? as_if_thrown(yielded) : std::nullopt;
    } else if constexpr (begins_with_error<T>) {
        return std::get<0>(yielded) ? as_if_thrown(std::get<0>(yielded)) : std::nullopt;
    } else if constexpr (requires { typename T::unexpected_type; } ||
                         std::default_initializable<decltype(yielded.error())>) {
        return yielded.has_value() ? std::nullopt : as_if_thrown(yielded.error());
    } else {
        // A `system::result` gives out only an error that can be made by default.
        return yielded.has_value() ? std::nullopt : as_if_thrown(std::monostate());
    }
}

/// A `T` that holds `code`, if there can be one.
template <may_hold_error T>
std::optional<T> yield_of_error([[maybe_unused]] boost::system::error_code code) {
    if constexpr (begins_with_error<T> && std::default_initializable<T>) {
        T made{};
        if constexpr (error_code_type<std::tuple_element_t<0, T>>) {
            std::get<0>(made) = code;
        } else {
            std::get<0>(made) = std::make_exception_ptr(boost::system::system_error(code));
        }
        return made;
    } else if constexpr (error_code_type<T>) {
        return T(code);
    } else if constexpr (requires {
                             requires error_code_type<typename T::error_type>;
                             typename T::unexpected_type;
                         }) {
        return T(typename T::unexpected_type(code));
    } else if constexpr (requires(T result) {
                             requires error_code_type<std::decay_t<decltype(result.error())>>;
                         }) {
        return T(boost::system::in_place_error, code);
    } else {
        return std::nullopt;
    }
}

} // namespace reprise::detail
