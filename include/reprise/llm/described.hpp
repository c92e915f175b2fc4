// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/outcome.hpp>

#include <boost/describe.hpp>
#include <boost/mp11/algorithm.hpp>

#include <limits>
#include <optional>
#include <string>
#include <typeindex>
#include <vector>

namespace reprise {
namespace detail {

template <class T>
concept optional_type = std::same_as<T, std::optional<typename T::value_type>>;

template <class T>
concept map_type =
    std::same_as<typename T::key_type, std::string> && requires { typename T::mapped_type; };

template <class T>
concept list_type =
    requires(T list, typename T::value_type item) { list.push_back(std::move(item)); };

template <class T>
using members_of = boost::describe::describe_members<T, boost::describe::mod_public |
                                                            boost::describe::mod_inherited>;

template <class T, class Member>
using member_type = std::remove_cvref_t<decltype(std::declval<T&>().*Member::pointer)>;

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
        if constexpr (std::same_as<T, json::value>) {
            return json::object();
        } else if constexpr (std::same_as<T, bool>) {
            return typed("boolean");
        } else if constexpr (std::is_arithmetic_v<T>) {
            return typed(std::is_integral_v<T> ? "integer" : "number");
        } else if constexpr (std::same_as<T, std::string>) {
            return typed("string");
        } else if constexpr (boost::describe::has_describe_enumerators<T>::value) {
            json::array names;
            boost::mp11::mp_for_each<boost::describe::describe_enumerators<T>>(
                [&](auto one) { names.emplace_back(one.name); });
            return typed("string", "enum", std::move(names));
        } else if constexpr (optional_type<T>) {
            return nullable(write<typename T::value_type>());
        } else if constexpr (map_type<T>) {
            return typed("object", "additionalProperties", write<typename T::mapped_type>());
        } else if constexpr (list_type<T>) {
            return typed("array", "items", write<typename T::value_type>());
        } else {
            static_assert(boost::describe::has_describe_members<T>::value,
                          "describe this type with BOOST_DESCRIBE_STRUCT or BOOST_DESCRIBE_ENUM");
            return write_struct<T>();
        }
    }

    template <class T>
    json::value write_struct() {
        if (auto reference = enter(typeid(T))) {
            return std::move(*reference);
        }
        json::object properties;
        json::array required;
        boost::mp11::mp_for_each<members_of<T>>([&](auto member) {
            using type = member_type<T, decltype(member)>;
            properties[member.name] = write<type>();
            if constexpr (!optional_type<type>) {
                required.emplace_back(member.name);
            }
        });
        return leave(std::move(properties), std::move(required));
    }

    static json::value typed(const char* type, const char* keyword = nullptr,
                             json::value argument = {});
    static json::value nullable(json::value schema);

    /// A `$ref`, if the struct is already being written.
    std::optional<json::value> enter(std::type_index type);
    json::value leave(json::object properties, json::array required);

    struct open_struct {
        std::type_index type;
        std::string definition; // Set once something refers to it.
    };

    std::vector<open_struct> open_;
    json::object definitions_;
};

[[noreturn]] void refuse_value(const std::string& path, std::string_view problem);
[[noreturn]] void refuse_number(const std::string& path, const json::value& found,
                                const json::value& least, const json::value& most);
std::string path_of_member(const std::string& parent, std::string_view key);
double real_number(const json::value& value);

/// Converts a value that fits the schema of `T`. Throws `failure_error` for what a schema leaves
/// open.
template <class T>
T read_described(const json::value& value, const std::string& path) {
    if constexpr (std::same_as<T, json::value>) {
        return value;
    } else if constexpr (std::same_as<T, bool>) {
        return value.as_bool();
    } else if constexpr (std::is_integral_v<T>) {
        using wide = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;
        boost::system::error_code error;
        const T number = value.to_number<T>(error);
        if (error) {
            refuse_number(path, value, wide{std::numeric_limits<T>::min()},
                          wide{std::numeric_limits<T>::max()});
        }
        return number;
    } else if constexpr (std::is_floating_point_v<T>) {
        return static_cast<T>(real_number(value));
    } else if constexpr (std::same_as<T, std::string>) {
        return std::string(value.as_string());
    } else if constexpr (optional_type<T>) {
        return value.is_null() ? T() : T(read_described<typename T::value_type>(value, path));
    } else {
        T result{};
        if constexpr (std::is_enum_v<T>) {
            boost::describe::enum_from_string(value.as_string().c_str(), result);
        } else if constexpr (map_type<T>) {
            for (const auto& member : value.as_object()) {
                result.emplace(member.key(),
                               read_described<typename T::mapped_type>(
                                   member.value(), path_of_member(path, member.key())));
            }
        } else if constexpr (list_type<T>) {
            for (const auto& item : value.as_array()) {
                result.push_back(read_described<typename T::value_type>(
                    item, path + '[' + std::to_string(result.size()) + ']'));
            }
        } else {
            boost::mp11::mp_for_each<members_of<T>>([&](auto member) {
                if (const auto* given = value.as_object().if_contains(member.name)) {
                    result.*member.pointer = read_described<member_type<T, decltype(member)>>(
                        *given, path_of_member(path, member.name));
                }
            });
            if constexpr (requires {
                              { result.check() } -> std::convertible_to<std::optional<std::string>>;
                          }) {
                if (const std::optional<std::string> problem = result.check()) {
                    refuse_value(path, *problem);
                }
            }
        }
        return result;
    }
}

} // namespace detail

/// The JSON Schema of `T`.
///
/// `T` is `bool`, a number, `std::string`, `json::value`, an enum or a struct described with
/// Boost.Describe, or an optional, a sequence or a string-keyed map of those. Members are required
/// unless they are optionals, and no others are allowed.
template <class T>
json::value schema_of() {
    return detail::schema_writer().write_root<T>();
}

} // namespace reprise
