// SPDX-License-Identifier: BSL-1.0

// Compiled by itself, so that it is linked only into a program that includes its header.

#include <reprise/detail/build_settings.hpp>

namespace reprise::detail {
namespace {

bool keep_marks(std::initializer_list<setting_mark> marks) noexcept {
    for (const setting_mark mark : marks) {
        const volatile setting_mark kept = mark;
        kept();
    }
    return true;
}

} // namespace

template <class Name, long Value>
void reprise_was_built_otherwise_but_this_program_has() noexcept {}

bool compare_build_settings(std::initializer_list<setting_mark> of_program) noexcept {
    return keep_marks(of_program) && give_marks(keep_marks, build_settings());
}

} // namespace reprise::detail
