// SPDX-License-Identifier: BSL-1.0

// An item for each file of a folder, or of a pattern.

#include <reprise/usage_error.hpp>

#include "table/row_readers.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <fnmatch.h>

namespace reprise::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_files = 1'000'000;

bool has_wildcard(const fs::path& name) {
    return name.native().find_first_of("*?[") != std::string::npos;
}

/// There they are hidden, though not by a dot.
bool is_left_by_windows(std::string_view name) {
    return name.starts_with("~$") || text::is_one_of(name, {"Thumbs.db", "desktop.ini"});
}

class file_finder {
public:
    explicit file_finder(const fs::path& pattern) : pattern_(pattern) {
        std::ranges::copy_if(pattern, std::back_inserter(parts_),
                             [](const fs::path& part) { return !part.empty(); });
    }

    std::vector<fs::path> run() && {
        if (std::error_code ignored; is_directory(pattern_, ignored)) {
            parts_ = {"**"};
            follow(pattern_, 0);
        } else {
            follow({}, 0);
        }
        std::ranges::sort(found_);
        found_.erase(std::ranges::unique(found_).begin(), found_.end());
        return std::move(found_);
    }

private:
    void follow(const fs::path& here, std::size_t part) {
        std::error_code error;
        if (part == parts_.size()) {
            if (is_regular_file(here, error)) {
                found_.push_back(here);
            }
            if (found_.size() > most_files) {
                throw usage_error(pattern_.string() + ": more files than the limit of 1,000,000");
            }
        } else if (!has_wildcard(parts_[part]) || exists(here / parts_[part], error)) {
            follow(here / parts_[part], part + 1);
        } else if (here.empty() || is_directory(here, error)) {
            list(here, part);
        }
    }

    void list(const fs::path& folder, std::size_t part) {
        const bool any_depth = parts_[part] == "**";
        if (any_depth) {
            follow(folder, part + 1);
        }
        std::error_code error;
        for (fs::directory_iterator entry(folder.empty() ? "." : folder, error), end;
             !error && entry != end; entry.increment(error)) {
            const fs::path name = entry->path().filename();
            if (::fnmatch(parts_[part].c_str(), name.c_str(), FNM_PERIOD) != 0 ||
                is_left_by_windows(name.native())) {
                continue;
            }
            // A link to a folder may lead round in a circle.
            if (std::error_code ignored;
                any_depth && is_directory(entry->symlink_status(ignored))) {
                list(folder / name, part);
            } else if (!any_depth || part + 1 == parts_.size()) {
                follow(folder / name, part + 1);
            }
        }
        if (error) {
            throw usage_error(text::concat("cannot read ", folder.string(), ": ", error.message()));
        }
    }

    fs::path pattern_;
    std::vector<fs::path> parts_;
    std::vector<fs::path> found_;
};

/// Nothing for an image, a PDF and their like. Text in another encoding is refused.
std::optional<std::string> text_in(const fs::path& file, const row_origin& origin) {
    std::ifstream in(file, std::ios::binary);
    if (!in) {
        throw usage_error(text::concat("cannot read ", file.string(), ": ",
                                       std::generic_category().message(errno)));
    }
    std::string start(1024, '\0');
    start.resize(static_cast<std::size_t>(in.read(start.data(), std::ssize(start)).gcount()));
    for (const std::string_view magic : {"%PDF-", "\x89PNG", "\xFF\xD8\xFF", "GIF87a", "GIF89a"}) {
        if (start.starts_with(magic)) {
            return std::nullopt;
        }
    }
    try {
        return read_text_file(file, max_row_size, origin.options().encoding);
    } catch (const usage_error&) {
        const bool is_binary =
            start.find('\0') != std::string::npos && !start.starts_with("\xFF\xFE");
        if (is_binary || file_size(file) > max_row_size || !origin.may_read("text")) {
            return std::nullopt;
        }
        throw;
    }
}

} // namespace

bool is_file_pattern(const fs::path& name) {
    std::error_code ignored;
    return has_wildcard(name) && !exists(name, ignored);
}

std::vector<fs::path> files_of(const fs::path& folder_or_pattern) {
    return file_finder(folder_or_pattern).run();
}

void read_files(const fs::path& folder_or_pattern, const row_origin& origin,
                const row_consumer& consume) {
    fs::path folder = folder_or_pattern;
    while (is_file_pattern(folder)) {
        folder = folder.parent_path();
    }
    if (std::error_code ignored; !folder.empty() && !is_directory(folder, ignored)) {
        origin.fail(0, "there is no folder " + folder.string());
    }
    if (folder != folder_or_pattern && text::contains(folder_or_pattern.filename().native(), "{")) {
        origin.fail(0, "a pattern takes *, **, ? and [...], but no braces");
    }
    std::size_t without_text = 0;
    std::string example;
    for (const auto& file : files_of(folder_or_pattern)) {
        if (text::valid_utf8_length(file.native()) != file.native().size()) {
            origin.fail(0, text::concat("the name ", text::to_valid_utf8(file.native()),
                                        " is not UTF-8; rename the file"));
        }
        json::object item{{"path", file.string()}, {"name", file.filename().string()}};
        if (const auto content = text_in(file, origin)) {
            item["text"] = *content;
        } else if (without_text++ == 0) {
            example = file.string();
        }
        origin.begin_row(0, false);
        consume(std::move(item));
    }
    if (without_text > 0) {
        origin.note(0, text::concat("no ${item.text} for ", text::count_of(without_text, "file"),
                                    ", such as ", example, ": not text, or larger than 16 MiB"));
    }
}

} // namespace reprise::detail
