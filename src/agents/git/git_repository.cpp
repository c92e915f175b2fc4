// SPDX-License-Identifier: BSL-1.0

#include "agents/git/git_repository.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <csignal>

namespace reprise::detail {

std::optional<changed_path> changed_path::from_status(std::string_view record) {
    // 1 XY N... MODE_HEAD MODE_INDEX MODE_WORK OBJECT_HEAD OBJECT_INDEX PATH
    const auto fields = text::split(record, ' ');
    if (fields.size() < 9 || fields[0] != "1" || fields[2] != "N...") {
        return std::nullopt;
    }
    return changed_path{std::string(fields[8].begin(), record.end()),
                        text::concat(fields[3], " ", fields[6]),
                        text::concat(fields[4], " ", fields[7]),
                        !fields[1].starts_with('.'),
                        !fields[1].ends_with('.'),
                        fields[3] == fields[5]};
}

std::string list_of_paths(const std::vector<std::string>& paths) {
    return text::clip(text::join(paths, ", "), 600);
}

std::vector<std::string> repository_variables() {
    return git_repository::words_of(
        "GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE GIT_COMMON_DIR GIT_PREFIX GIT_IMPLICIT_WORK_TREE "
        "GIT_OBJECT_DIRECTORY GIT_ALTERNATE_OBJECT_DIRECTORIES GIT_QUARANTINE_PATH GIT_NAMESPACE");
}

git_repository::arguments git_repository::words_of(std::string_view line) {
    const auto parts = text::split(line, ' ');
    return {parts.begin(), parts.end()};
}

std::string git_repository::complaint_in(const process_result& result) {
    return text::clip_to_end(text::trim(result.last_output), 400);
}

asio::awaitable<process_result> git_repository::run_exactly(process_options options) const {
    const auto first = words_of(text::concat(
        "git -c commit.gpgsign=false -c core.hooksPath=/dev/null -c core.fsmonitor=false "
        "-c submodule.recurse=false -c gc.auto=0 -c maintenance.auto=false",
        lacks_identity_ ? " -c user.name=Reprise -c user.email=reprise@localhost" : ""));
    options.arguments.insert(options.arguments.begin(), first.begin(), first.end());
    options.directory = top_;
    options.variables.insert(variables.begin(), variables.end());
    options.unset = unset;
    options.max_output = std::size_t{1} << 30U;
    auto ran = co_await run_process(std::move(options));
    if (ran && !ran->output_cut) {
        co_return std::move(*ran);
    }
    process_result failed;
    failed.exit_status = 127;
    failed.last_output = ran ? "git printed more than 1 GiB" : ran.error().message;
    co_return failed;
}

asio::awaitable<process_result> git_repository::feed(arguments words, std::string input) const {
    process_options options(std::move(words));
    options.input = std::move(input);
    auto result = co_await run_exactly(std::move(options));
    result.output.resize(result.output.size() - (result.output.ends_with('\n') ? 1 : 0));
    co_return result;
}

asio::awaitable<process_result> git_repository::run(std::string_view words,
                                                    std::string last) const {
    auto all = words_of(words);
    if (!last.empty()) {
        all.push_back(std::move(last));
    }
    return feed(std::move(all));
}

asio::awaitable<std::string> git_repository::ask(arguments words, std::string input) const {
    const std::string verb = words.at(0);
    auto result = co_await feed(std::move(words), std::move(input));
    if (!result.success()) {
        fail(text::concat("git ", verb, " failed: "), result);
    }
    co_return std::move(result.output);
}

asio::awaitable<std::vector<std::string>> git_repository::list(std::string_view words) const {
    const std::string listed = co_await ask(words);
    std::vector<std::string> records;
    for (const auto record : text::split(listed, '\0')) {
        if (!record.empty()) {
            records.emplace_back(record);
        }
    }
    co_return records;
}

bool git_repository::is_for_full_disk(const process_result& result) const {
    // Where git cannot write a file of the tree, it does not say why.
    constexpr std::uintmax_t least_room = 1U << 20U;
    std::error_code unknown;
    return space(top_, unknown).available < least_room || result.signal == SIGXFSZ ||
           text::contains_any(result.last_output,
                              {"No space left", "Out of diskspace", "quota exceeded"});
}

void git_repository::fail(std::string_view what, const process_result& result) const {
    const std::string words = text::concat(what, complaint_in(result));
    if (is_for_full_disk(result)) {
        throw git_disk_full(words);
    }
    throw git_failure(words);
}

git_repository git_repository::with_index(const std::filesystem::path& file) const {
    git_repository apart = *this;
    apart.variables["GIT_INDEX_FILE"] = file;
    return apart;
}

asio::awaitable<bool> git_repository::find() {
    const auto top = co_await run("rev-parse --show-toplevel");
    if (!top.success()) {
        co_return false;
    }
    const auto folder = co_await run("rev-parse --absolute-git-dir");
    top_ = top.output;
    git_folder_ = folder.output;
    for (const char* role : {"GIT_AUTHOR_IDENT", "GIT_COMMITTER_IDENT"}) {
        const auto identity = co_await run("var", role);
        lacks_identity_ = lacks_identity_ || !identity.success();
    }
    co_return folder.success();
}

asio::awaitable<bool> git_repository::is_mid_operation() const {
    const auto unmerged = co_await run("ls-files --unmerged");
    bool busy = !unmerged.output.empty();
    for (const auto& mark :
         words_of("MERGE_HEAD CHERRY_PICK_HEAD REVERT_HEAD BISECT_LOG rebase-merge rebase-apply")) {
        busy = busy || std::filesystem::exists(git_folder_ / mark);
    }
    co_return busy;
}

asio::awaitable<std::map<std::string, std::string>> git_repository::index() const {
    const auto listed = co_await run("ls-files -z -v --stage");
    if (!listed.success()) {
        throw std::runtime_error(complaint_in(listed));
    }
    std::map<std::string, std::string> entries;
    for (const auto record : text::split(listed.output, '\0')) {
        // The stage's number stands before the tab.
        if (const auto tab = record.find('\t'); tab != std::string_view::npos) {
            entries.emplace(record.substr(tab + 1), record.substr(0, tab - 2));
        }
    }
    co_return entries;
}

} // namespace reprise::detail
