// SPDX-License-Identifier: BSL-1.0

#include "process/marked_processes.hpp"

#include "text/ascii.hpp"

#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <map>
#include <thread>

namespace reprise::detail {
namespace {

/// A process that has exited has no environment, so it is not among them.
std::map<pid_t, std::string> marked_processes(const std::string& variable) {
    const std::string prefix = variable + "=";
    std::map<pid_t, std::string> found;
    std::error_code unreadable;
    for (const auto& entry : std::filesystem::directory_iterator("/proc", unreadable)) {
        const std::string name = entry.path().filename();
        if (!text::all_digits(name) || ::getsid(std::stoi(name)) == ::getsid(0)) {
            continue;
        }
        std::ifstream settings(entry.path() / "environ", std::ios::binary);
        for (std::string setting; std::getline(settings, setting, '\0');) {
            if (setting.starts_with(prefix)) {
                found.emplace(std::stoi(name), setting.substr(prefix.size()));
            }
        }
    }
    return found;
}

} // namespace

std::set<std::string> marks_in_use(const std::string& variable) {
    std::set<std::string> values;
    for (auto& process : marked_processes(variable)) {
        values.insert(std::move(process.second));
    }
    return values;
}

bool end_marked_processes(const std::string& variable, const std::string& value) {
    using namespace std::chrono_literals;
    for (const auto deadline = std::chrono::steady_clock::now() + 10s;
         std::chrono::steady_clock::now() < deadline; std::this_thread::sleep_for(10ms)) {
        bool any = false;
        for (const auto& [process, mark] : marked_processes(variable)) {
            if (const pid_t group = mark == value ? ::getpgid(process) : -1; group >= 0) {
                ::kill(group > 1 ? -group : process, SIGKILL);
                any = true;
            }
        }
        if (!any) {
            return true;
        }
    }
    return false;
}

} // namespace reprise::detail
