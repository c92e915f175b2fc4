// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/detail/schema_writer.hpp>
#include <reprise/retry/outcome.hpp>
#include <reprise/validate/json_schema.hpp>

#include <limits>

/// Converts a value that fits the schema of its type. It throws `failure_error` for what a schema
/// leaves open.
namespace reprise::detail {

[[noreturn]] void refuse_value(const std::string& path, std::string_view problem);
[[noreturn]] void refuse_number(const std::string& path, const json::value& found,
                                const json::value& least, const json::value& most);
std::string path_of_member(const std::string& parent, std::string_view key);
std::string path_of_element(const std::string& parent, std::size_t index);

/// Refuses one whose magnitude is above `most`.
double real_number(const json::value& value, const std::string& path, long double most);

/// For a `check()` that gave no words.
inline constexpr std::string_view failed_check = "this value is not valid; it failed its check";

template <class T>
T read_described(const json::value& value, const std::string& path);

template <class Verdict>
void follow_verdict(Verdict&& verdict, const std::string& path) {
    using plain = std::remove_cvref_t<Verdict>;
    if constexpr (std::same_as<plain, bool>) {
        if (!verdict) {
            refuse_value(path, failed_check);
        }
    } else if constexpr (std::is_pointer_v<plain>) {
        follow_verdict(std::string_view(verdict != nullptr ? verdict : ""), path);
    } else if constexpr (complaint_text<Verdict>) {
        if (const std::string_view words = verdict; !words.empty()) {
            refuse_value(path, words);
        }
    } else {
        using text = std::conditional_t<std::convertible_to<Verdict, std::optional<std::string>>,
                                        std::string, std::string_view>;
        if (const std::optional<text> words = std::forward<Verdict>(verdict)) {
            refuse_value(path, words->empty() ? failed_check : std::string_view(*words));
        }
    }
}

template <class T>
T read_integer(const json::value& value, const std::string& path) {
    using wide = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;
    boost::system::error_code error;
    const T number = value.to_number<T>(error);
    if (error) {
        refuse_number(path, value, wide{std::numeric_limits<T>::min()},
                      wide{std::numeric_limits<T>::max()});
    }
    return number;
}

/// Takes the narrowest that can hold the value, since a broader one would never leave it a turn.
template <class T>
T read_choice(const json::value& value, const std::string& path) {
    std::optional<T> chosen;
    double narrowest = std::numeric_limits<double>::max();
    std::exception_ptr first_refusal;
    mp11::mp_for_each<mp11::mp_iota<std::variant_size<T>>>([&](auto index) {
        using form = std::variant_alternative_t<index, T>;
        static const json_schema schema(schema_writer().write_root<form>());
        constexpr double breadth = breadth_of<form>();
        if (breadth >= narrowest || !schema.violations(value).empty()) {
            return;
        }
        try {
            chosen.emplace(std::in_place_index<index>, read_described<form>(value, path));
            narrowest = breadth;
        } catch (const failure_error&) {
            first_refusal = first_refusal ? first_refusal : std::current_exception();
        }
    });
    if (chosen) {
        return std::move(*chosen);
    }
    if (first_refusal) {
        std::rethrow_exception(first_refusal);
    }
    refuse_value(path, "this fits none of the forms that are allowed here");
}

template <class T>
void read_text(const json::string& given, const std::string& path, T& into) {
    if (given.size() > into.max_size()) {
        refuse_value(path,
                     "expected at most " + std::to_string(into.max_size()) + " bytes of text");
    }
    into.assign(given.data(), given.size());
}

template <class T>
void read_elements(const json::array& given, const std::string& path, T& into) {
    std::size_t index = 0;
    for (const auto& element : given) {
        const std::string place = path_of_element(path, index);
        if constexpr (requires { into.max_size(); }) {
            if (index >= static_cast<std::size_t>(into.max_size())) {
                refuse_value(place, "there is no room for so many items");
            }
        }
        auto item = read_described<typename T::value_type>(element, place);
        if constexpr (form_of<T>() == asked_as::array) {
            into[index] = std::move(item);
        } else if constexpr (form_of<T>() == asked_as::list) {
            into.push_back(std::move(item));
        } else if (into.insert(std::move(item)); into.size() <= index) {
            refuse_value(place, "this repeats an earlier item");
        }
        ++index;
    }
}

template <class T>
void read_members(const json::object& given, const std::string& path, T& into) {
    if constexpr (form_of<T>() == asked_as::map) {
        for (const auto& member : given) {
            into.emplace(typename T::key_type(member.key().data(), member.key().size()),
                         read_described<typename T::mapped_type>(
                             member.value(), path_of_member(path, member.key())));
        }
    } else {
        mp11::mp_for_each<members_of<T>>([&](auto member) {
            using type = member_type<decltype(member)>;
            constexpr bool can_be_set =
                std::is_assignable_v<decltype(into.*decltype(member)::pointer), type>;
            static_assert(
                can_be_set || !can_be_asked<type>(),
                "reprise::ask cannot fill a member that is const, or cannot be assigned.");
            if constexpr (can_be_set) {
                if (const auto* value = given.if_contains(member.name)) {
                    into.*member.pointer =
                        read_described<type>(*value, path_of_member(path, member.name));
                }
            }
        });
    }
}

template <class T>
T read_described(const json::value& value, [[maybe_unused]] const std::string& path) {
    constexpr asked_as form = form_of<T>();
    if constexpr (form == asked_as::any) {
        return value;
    } else if constexpr (form == asked_as::any_object) {
        return value.as_object();
    } else if constexpr (form == asked_as::null) {
        return T();
    } else if constexpr (form == asked_as::boolean) {
        return value.as_bool();
    } else if constexpr (form == asked_as::integer) {
        return read_integer<T>(value, path);
    } else if constexpr (form == asked_as::real) {
        return static_cast<T>(real_number(value, path, std::numeric_limits<T>::max()));
    } else if constexpr (form == asked_as::optional) {
        return value.is_null() ? T() : T(read_described<typename T::value_type>(value, path));
    } else if constexpr (form == asked_as::choice) {
        return read_choice<T>(value, path);
    } else if constexpr (form == asked_as::nothing || !requires { T{}; }) {
        refuse_value(path, "this type cannot be read"); // `report_faults` has stopped the build.
    } else {
        T result{};
        if constexpr (form == asked_as::name) {
            boost::describe::enum_from_string(value.as_string().c_str(), result);
        } else if constexpr (form == asked_as::text) {
            read_text(value.as_string(), path, result);
        } else if constexpr (form == asked_as::map || form == asked_as::record) {
            read_members(value.as_object(), path, result);
        } else {
            read_elements(value.as_array(), path, result);
        }
        if constexpr (has_check<T>) {
            follow_verdict(result.check(), path);
        }
        return result;
    }
}

} // namespace reprise::detail
