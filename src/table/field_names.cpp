// SPDX-License-Identifier: BSL-1.0

#include "table/field_names.hpp"

#include "text/ascii.hpp"

#include <utf8proc.h>

#include <cstdlib>
#include <memory>

namespace reprise::detail {
namespace {

bool is_all_ascii(std::string_view name) {
    return std::ranges::all_of(name, [](unsigned char c) { return c < 0x80; });
}

} // namespace

std::string folded_name(std::string_view name) {
    utf8proc_uint8_t* mapped = nullptr;
    const auto size = utf8proc_map(
        reinterpret_cast<const utf8proc_uint8_t*>(name.data()), std::ssize(name), &mapped,
        // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): these are flags.
        static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD));
    const std::unique_ptr<void, void (*)(void*)> owner(mapped, std::free);
    if (size >= 0) {
        return {reinterpret_cast<const char*>(mapped), static_cast<std::size_t>(size)};
    }
    return text::lower(name);
}

bool is_same_name(std::string_view a, std::string_view b) {
    return text::equal_ignoring_case(a, b) ||
           (!a.empty() && !b.empty() && !(is_all_ascii(a) && is_all_ascii(b)) &&
            folded_name(a) == folded_name(b));
}

bool is_named_by(std::span<const std::string> paths, std::string_view name) {
    name = text::trim(name);
    return std::ranges::any_of(paths, [&](std::string_view path) {
        for (auto end = path.find_first_of(".["); end != std::string_view::npos;
             end = path.find_first_of(".[", end + 1)) {
            if (is_same_name(path.substr(0, end), name)) {
                return true;
            }
        }
        return is_same_name(path, name);
    });
}

} // namespace reprise::detail
