// SPDX-License-Identifier: BSL-1.0

#include "embedded_files.hpp"

#include <reprise/store/records.hpp>

#include <cstdio>
#include <map>

namespace runner {

std::string_view embedded_file(std::string_view name) {
    const std::map<std::string_view, std::string_view> files{
#include "embedded_files.inc"
    };
    return files.at(name);
}

void write_new_file(const std::filesystem::path& file, std::string_view content) {
    std::FILE* out = std::fopen(file.c_str(), "wx");
    const bool written =
        out != nullptr && std::fwrite(content.data(), 1, content.size(), out) == content.size();
    if (out == nullptr || std::fclose(out) != 0 || !written) {
        throw reprise::usage_error("cannot write " + file.string() + ": " +
                                   std::generic_category().message(errno));
    }
}

} // namespace runner
