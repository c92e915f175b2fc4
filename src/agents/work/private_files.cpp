// SPDX-License-Identifier: BSL-1.0

#include "agents/work/private_files.hpp"

#include "agents/work/same_bytes.hpp"
#include "async/own_thread.hpp"
#include "process/secret_variables.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// Shorter files are alike by chance.
constexpr std::uintmax_t least_private_size = 16;

/// Nothing for a file that is too large to be one of keys.
std::optional<std::string> small_content(const std::filesystem::path& file) {
    std::error_code failed;
    if (!is_regular_file(file, failed) || file_size(file, failed) > std::uintmax_t{64} << 10U) {
        return std::nullopt;
    }
    std::ifstream in(file, std::ios::binary);
    return std::string(std::istreambuf_iterator<char>(in), {});
}

bool sets_a_secret(std::string_view line) {
    const auto equals = line.find('=');
    const auto name = text::trim(line.substr(0, equals));
    // In such a file, any key is taken for a secret.
    return equals != std::string_view::npos &&
           is_secret_variable(text::lower(name).ends_with("key") ? "TOKEN" : name,
                              line.substr(equals + 1));
}

} // namespace

asio::awaitable<std::vector<std::string>> status_with_ignored(const git_repository& git) {
    return git.list("--no-optional-locks status --porcelain -z --no-renames "
                    "--untracked-files=all --ignored=matching --ignore-submodules=all");
}

void private_files::read_small_file(const std::filesystem::path& file) {
    const std::string content = small_content(file).value_or("");
    if (content.size() >= least_private_size) {
        hashes_.insert(std::hash<std::string>()(content));
    }
    for (const auto line : text::split(content, '\n')) {
        if (sets_a_secret(line)) {
            secret_lines_.emplace(text::trim(line));
        }
    }
}

asio::awaitable<void> private_files::note(const git_repository& git,
                                          const std::vector<std::string>& status,
                                          std::vector<std::filesystem::path> others) {
    const auto all = co_await git.list("ls-files -z --others --exclude=/.reprise-worktrees");
    const auto read = [&] {
        const auto add = [&](const std::filesystem::path& file) {
            std::error_code failed;
            const auto size = file_size(file, failed);
            by_stamp_[{size, last_write_time(file, failed)}] = file;
            if (!failed && size >= least_private_size) {
                by_size_[size].insert(file);
            }
        };
        for (const auto& path : all) {
            add(git.top() / path);
        }
        for (const auto& record : status) {
            if (record.starts_with("??") || record.starts_with("!!")) {
                read_small_file(git.top() / record.substr(3));
            }
        }
        for (const auto& file : others) {
            add(file);
            read_small_file(file);
        }
    };
    co_await on_own_thread(read);
}

bool private_files::has_twin(const std::filesystem::path& file) const {
    std::error_code failed;
    const auto alike = by_size_.find(file_size(file, failed));
    return alike != by_size_.end() && std::ranges::any_of(alike->second, [&](const auto& other) {
               return other != file && have_same_bytes(file, other);
           });
}

bool private_files::is_derived(const std::filesystem::path& file) const {
    const std::string content = small_content(file).value_or("");
    std::error_code failed;
    const auto earlier = by_stamp_.find({file_size(file, failed), last_write_time(file, failed)});
    const bool is_moved = !failed && earlier != by_stamp_.end() && !exists(earlier->second, failed);
    return is_moved || hashes_.contains(std::hash<std::string>()(content)) ||
           std::ranges::any_of(text::split(content, '\n'),
                               [&](std::string_view line) {
                                   return secret_lines_.contains(std::string(text::trim(line)));
                               }) ||
           has_twin(file);
}

} // namespace reprise::detail
