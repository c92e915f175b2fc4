// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "escaping_stream.hpp"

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
    using namespace runner;
    const std::map<std::string, int (*)(const invocation&)> commands{
        {"run", run_command},         {"resume", run_command},         {"worker", run_command},
        {"dlq retry", run_command},   {"batch retrieve", run_command}, {"check", check_command},
        {"results", results_command}, {"status", status_command},      {"report", report_command},
        {"demo", demo_command},       {"init", init_command},          {"dlq", dlq_command},
        {"batch", batch_command},     {"retry", retry_command},        {"rm", remove_command},
        {"forget", forget_command},   {"eval", eval_command},          {"amend", amend_command}};
    const std::string& name = asked.command;
    // These only print, so like other filters they end in silence when their reader does.
    if (name == "results" || name == "status" || name == "eval" || name == "dlq list" ||
        name == "dlq stats") {
        std::signal(SIGPIPE, SIG_DFL);
    }
    return commands.at(commands.contains(name) ? name : name.substr(0, name.find(' ')))(asked);
}

} // namespace

int main(int count, char** arguments) {
    prepare_process();
    const runner::escaping_stream messages(std::cerr);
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
