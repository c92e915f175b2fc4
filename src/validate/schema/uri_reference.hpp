// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

struct resolved_uri {
    std::string document; ///< Absolute, without the fragment.
    std::string fragment; ///< Percent-decoded.
};

/// Resolves `reference` against `base`; nothing if it is no URI reference.
std::optional<resolved_uri> resolve_uri(std::string_view base, std::string_view reference);

std::string file_uri(const std::filesystem::path& file);

/// The path of a `file:` URI; nothing for any other.
std::optional<std::filesystem::path> file_of_uri(std::string_view uri);

} // namespace reprise::detail
