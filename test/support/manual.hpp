// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/checks.hpp"

namespace reprise::test {

inline std::vector<std::filesystem::path>
files_under(std::initializer_list<const char*> folders,
            std::initializer_list<std::string_view> extensions) {
    std::vector<std::filesystem::path> files;
    for (const char* folder : folders) {
        for (const auto& entry :
             std::filesystem::recursive_directory_iterator(source_path(folder))) {
            if (text::is_one_of(entry.path().extension().string(), extensions)) {
                files.push_back(entry);
            }
        }
    }
    return files;
}

inline std::vector<std::filesystem::path> manual_pages() {
    auto pages = files_under({"doc"}, {".md"});
    pages.push_back(source_path("README.md"));
    return pages;
}

inline std::vector<std::string> between(const std::string& whole, const std::string& open,
                                        std::string_view close) {
    std::vector<std::string> parts;
    for (auto at = whole.find(open); at != std::string::npos; at = whole.find(open, at)) {
        at += open.size();
        parts.push_back(whole.substr(at, whole.find(close, at) - at));
    }
    return parts;
}

inline std::vector<std::string>
blocks_of(const std::string& language,
          const std::vector<std::filesystem::path>& pages = manual_pages()) {
    std::string all;
    for (const auto& page : pages) {
        all += file_text(page);
    }
    auto blocks = between(all, "```" + language + "\n", "```");
    BOOST_REQUIRE(!blocks.empty());
    return blocks;
}

} // namespace reprise::test
