// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/process/run_process.hpp>

namespace reprise::detail {

/// A path whose staged or working state is not that of HEAD, as `git status` tells it.
struct changed_path {
    std::string path;
    std::string in_head;  ///< `MODE OBJECT`; the mode of an absent file is all zeros.
    std::string in_index; ///< The same.
    bool is_staged = false;
    bool has_unstaged = false;
    bool keeps_mode = false; ///< Git sees no change of its mode.

    /// Reads a record of `git status --porcelain=v2 --no-renames`. Nothing for a submodule.
    static std::optional<changed_path> from_status(std::string_view record);

    bool is_in_head() const noexcept { return !in_head.starts_with('0'); }
};

/// Git has refused, or cannot do, what was asked.
class git_failure : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The same for want of disk space, which is no item's fault.
class git_disk_full : public git_failure {
public:
    explicit git_disk_full(const std::string& words) : git_failure("the disk is full: " + words) {}
};

/// The variables that point git at a repository, whatever folder it runs in. Git sets them for
/// hooks.
std::vector<std::string> repository_variables();

/// For a message.
std::string list_of_paths(const std::vector<std::string>& paths);

/// Runs git in the top folder of a working tree, without hooks, signing or upkeep.
class git_repository {
public:
    using arguments = std::vector<std::string>;

    explicit git_repository(std::filesystem::path directory) : top_(std::move(directory)) {}

    std::map<std::string, std::string> variables; ///< For each command.
    std::vector<std::string> unset = repository_variables();

    /// Finds the tree that the directory is in. Call it first.
    asio::awaitable<bool> find();

    const std::filesystem::path& top() const noexcept { return top_; }
    const std::filesystem::path& git_folder() const noexcept { return git_folder_; }

    /// `output` has lost its final line break. `words` are split at spaces, and `last` is not.
    asio::awaitable<process_result> run(std::string_view words, std::string last = {}) const;
    asio::awaitable<process_result> feed(arguments words, std::string input = {}) const;

    /// `output` is whole.
    asio::awaitable<process_result> run_exactly(process_options options) const;

    /// The output of `feed`. Throws `git_failure`.
    asio::awaitable<std::string> ask(arguments words, std::string input = {}) const;
    asio::awaitable<std::string> ask(std::string_view words) const { return ask(words_of(words)); }

    /// The same for output whose records end in NUL.
    asio::awaitable<std::vector<std::string>> list(std::string_view words) const;

    /// Whether that is why a command has failed.
    bool is_for_full_disk(const process_result& result) const;

    /// Throws `git_failure` or `git_disk_full`, with `what` before git's own words.
    [[noreturn]] void fail(std::string_view what, const process_result& result) const;

    asio::awaitable<bool> is_mid_operation() const;

    /// By path: `TAG MODE OBJECT`, where the tag of an entry without special flags is `H`.
    asio::awaitable<std::map<std::string, std::string>> index() const;

    /// A copy whose commands use another index.
    git_repository with_index(const std::filesystem::path& file) const;

    static arguments words_of(std::string_view line);
    static std::string complaint_in(const process_result& result);

private:
    std::filesystem::path top_;
    std::filesystem::path git_folder_;
    bool lacks_identity_ = false;
};

} // namespace reprise::detail
