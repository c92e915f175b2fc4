// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"

#include <sys/resource.h>

#include <csignal>
#include <iostream>

namespace {

/// A closed pipe and a full disk must come as errors, and many items at once need many descriptors.
void prepare_process() {
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    std::signal(SIGCHLD, SIG_DFL);
    if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = std::max(files.rlim_cur, std::min<rlim_t>(files.rlim_max, 65'536));
        ::setrlimit(RLIMIT_NOFILE, &files);
    }
}

int dispatch(const runner::invocation& asked) {
    const std::string& command = asked.command;
    if (command == "run" || command == "resume" || command == "dlq retry") {
        return runner::run_command(asked);
    }
    if (command == "check") {
        return runner::check_command(asked);
    }
    if (command == "results") {
        return runner::results_command(asked);
    }
    if (command == "status") {
        return runner::status_command(asked);
    }
    return command.starts_with("dlq") ? runner::dlq_command(asked) : runner::batch_command(asked);
}

} // namespace

int main(int count, char** arguments) {
    prepare_process();
    try {
        runner::invocation asked;
        const auto ended = runner::parse_command_line(count, arguments, asked);
        return ended ? *ended : dispatch(asked);
    } catch (const reprise::usage_error& error) {
        std::cerr << "reprise: " << error.what() << '\n';
        return runner::bad_usage;
    } catch (const std::exception& error) {
        std::cerr << "reprise: " << error.what() << '\n';
        return runner::something_failed;
    }
}
