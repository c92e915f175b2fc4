// SPDX-License-Identifier: BSL-1.0

#include "process/child_process.hpp"

#include "text/ascii.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <array>
#include <csignal>

namespace reprise::detail {
namespace {

/// Returns the end to write to.
descriptor open_pipe(descriptor& reading) {
    std::array<int, 2> ends{-1, -1};
    const int made = ::pipe2(ends.data(), O_CLOEXEC);
    reading = descriptor(made == 0 ? ends[0] : -1, "cannot make a pipe");
    ::fcntl(ends[0], F_SETFL, O_NONBLOCK);
    return {ends[1], "cannot make a pipe"};
}

/// Input waits in a file in memory, so no size of it can deadlock with the output.
descriptor open_input(std::string_view input) {
    if (input.empty()) {
        return {::open("/dev/null", O_RDONLY | O_CLOEXEC), "cannot open /dev/null"};
    }
    descriptor file(::memfd_create("input", MFD_CLOEXEC), "cannot hold the input");
    file.write_all(input, "cannot hold the input");
    ::lseek(file.get(), 0, SEEK_SET);
    return file;
}

/// The child's own PATH decides, which `posix_spawnp` would not see.
std::string find_program(const process_options& options) {
    const std::string& name = options.arguments.at(0);
    if (text::contains(name, "/")) {
        return name;
    }
    const auto own = options.variables.find("PATH");
    const char* inherited = std::getenv("PATH");
    const std::string usual = inherited != nullptr ? inherited : "/usr/bin:/bin";
    for (const auto folder :
         text::split(own != options.variables.end() ? own->second : usual, ':')) {
        const auto candidate = std::filesystem::absolute(options.directory / folder / name);
        if (::access(candidate.c_str(), X_OK) == 0 && !std::filesystem::is_directory(candidate)) {
            return candidate;
        }
    }
    throw std::system_error(ENOENT, std::generic_category(), "cannot find " + name + " in PATH");
}

std::vector<char*> environment_block(const process_options& options,
                                     std::vector<std::string>& storage) {
    std::vector<char*> block;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        const std::string_view setting = *entry;
        const auto sets = [&](const std::string& name) {
            return setting.starts_with(name) && setting.substr(name.size()).starts_with('=');
        };
        if (std::ranges::none_of(options.unset, sets) &&
            std::ranges::none_of(options.variables,
                                 [&](const auto& own) { return sets(own.first); })) {
            block.push_back(*entry);
        }
    }
    storage.reserve(options.variables.size());
    for (const auto& [name, value] : options.variables) {
        block.push_back(storage.emplace_back(text::concat(name, "=", value)).data());
    }
    block.push_back(nullptr);
    return block;
}

struct spawn_settings {
    posix_spawn_file_actions_t actions{};
    posix_spawnattr_t attributes{};

    spawn_settings(const std::array<int, 3>& streams, const std::filesystem::path& directory) {
        ::posix_spawn_file_actions_init(&actions);
        for (int number = 0; const int stream : streams) {
            ::posix_spawn_file_actions_adddup2(&actions, stream, number++);
        }
        ::posix_spawn_file_actions_addclosefrom_np(&actions, 3);
        if (!directory.empty()) {
            ::posix_spawn_file_actions_addchdir_np(&actions, directory.c_str());
        }
        sigset_t signals;
        ::posix_spawnattr_init(&attributes);
        ::sigemptyset(&signals);
        ::posix_spawnattr_setsigmask(&attributes, &signals);
        for (const int ignored : {SIGPIPE, SIGXFSZ, SIGINT, SIGTERM}) {
            ::sigaddset(&signals, ignored);
        }
        // For each signal that is not named, the child spends a system call on asking.
        for (int real_time = SIGRTMIN; real_time <= SIGRTMAX; ++real_time) {
            ::sigaddset(&signals, real_time);
        }
        ::posix_spawnattr_setsigdefault(&attributes, &signals);
        ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK |
                                                    POSIX_SPAWN_SETSIGDEF);
    }

    ~spawn_settings() {
        ::posix_spawn_file_actions_destroy(&actions);
        ::posix_spawnattr_destroy(&attributes);
    }
};

siginfo_t peek_at(pid_t pid) noexcept {
    siginfo_t status{};
    if (::waitid(P_PID, static_cast<id_t>(pid), &status, WEXITED | WNOHANG | WNOWAIT) != 0) {
        // Someone else reaped it, as happens where SIGCHLD is ignored, and its status is lost.
        status.si_pid = pid;
        status.si_code = CLD_EXITED;
        status.si_status = 255;
    }
    return status;
}

} // namespace

child_process::child_process(const process_options& options) {
    const descriptor input = open_input(options.input);
    const descriptor their_output = open_pipe(output);
    const descriptor their_errors = open_pipe(errors);
    start(options,
          {options.input_descriptor.value_or(input.get()), their_output.get(), their_errors.get()});
    if (const auto notice = static_cast<int>(::syscall(SYS_pidfd_open, pid_, 0)); notice >= 0) {
        exit_notice = descriptor(notice, "");
    }
}

child_process::child_process(const process_options& options, const std::array<int, 3>& streams) {
    start(options, streams);
}

void child_process::start(const process_options& options, const std::array<int, 3>& streams) {
    const std::string program = find_program(options);
    const spawn_settings settings(streams, options.directory);
    std::vector<std::string> arguments = options.arguments;
    std::vector<char*> pointers(arguments.size() + 1);
    std::ranges::transform(arguments, pointers.begin(),
                           [](std::string& argument) { return argument.data(); });
    std::vector<std::string> storage;
    const auto variables = environment_block(options, storage);
    if (const int error = ::posix_spawn(&pid_, program.c_str(), &settings.actions,
                                        &settings.attributes, pointers.data(), variables.data())) {
        throw std::system_error(error, std::generic_category(), "cannot start " + program);
    }
}

child_process::~child_process() {
    if (!has_exited()) {
        signal_group(SIGKILL);
    }
    while (::waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
    }
}

bool child_process::has_exited() const noexcept {
    return peek_at(pid_).si_pid != 0;
}

void child_process::signal_group(int number) const noexcept {
    ::kill(-pid_, number);
}

void child_process::read_status(process_result& result) const noexcept {
    const siginfo_t status = peek_at(pid_);
    result.signal = status.si_code == CLD_EXITED ? 0 : status.si_status;
    result.exit_status = status.si_status + (result.signal != 0 ? 128 : 0);
}

} // namespace reprise::detail
