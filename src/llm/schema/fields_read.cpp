// SPDX-License-Identifier: BSL-1.0

#include "llm/schema/fields_read.hpp"

namespace reprise::detail {
namespace {

/// Workflows match fields in any letter case, and a field's name may hold a dot.
bool path_enters(std::string_view path, std::string_view name) {
    return text::equal_ignoring_case(path.substr(0, name.size()), name) &&
           (path.size() == name.size() || path[name.size()] == '.');
}

} // namespace

fields_read::fields_read(std::span<const std::string> paths)
    : any_(std::ranges::count(paths, "*") > 0) {
    std::ranges::remove_copy(paths, std::back_inserter(paths_), "*");
}

fields_read fields_read::of_field(std::string_view name) const {
    fields_read inner;
    inner.any_ = any_;
    for (const auto& path : paths_) {
        if (path.size() > name.size() && path_enters(path, name)) {
            inner.paths_.push_back(path.substr(name.size() + 1));
        }
    }
    return inner;
}

fields_read fields_read::of_items() const {
    fields_read inner;
    inner.any_ = any_;
    for (const auto& path : paths_) {
        if (const auto dot = path.find('.'); dot != std::string::npos) {
            inner.paths_.push_back(path.substr(dot + 1));
        }
    }
    return inner;
}

bool fields_read::reads_other_than(text::json_view declared) const {
    return any_ || std::ranges::any_of(paths_, [&](const std::string& path) {
               return std::ranges::none_of(declared.members(), [&](const auto& field) {
                   return path_enters(path, field.key());
               });
           });
}

} // namespace reprise::detail
