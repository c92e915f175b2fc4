// SPDX-License-Identifier: BSL-1.0

#include "agents/git/git_lock.hpp"

#include "async/own_thread.hpp"
#include "process/marked_processes.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <fstream>
#include <thread>

namespace reprise::detail {

using namespace std::chrono_literals;

asio::awaitable<void> git_lock::acquire(std::filesystem::path file) {
    file_ = descriptor(::open(file.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666),
                       "cannot open " + file.string());
    const auto wait = [&] {
        while (::flock(file_.get(), LOCK_EX) != 0) {
            if (errno != EINTR) {
                throw std::system_error(errno, std::generic_category(),
                                        "cannot lock " + file.string());
            }
        }
        std::getline(std::ifstream(file), left_undone_);
        noted_at_ = last_write_time(file);
        const auto patience = std::chrono::steady_clock::now() + 1min;
        while (!left_undone_.empty() && marks_in_use(git_mark_variable).contains(file)) {
            if (std::chrono::steady_clock::now() > patience) {
                end_marked_processes(git_mark_variable, file);
                break;
            }
            std::this_thread::sleep_for(20ms);
        }
    };
    co_await on_own_thread(wait);
}

void git_lock::clear_stale(const std::filesystem::path& lock_file) const {
    std::error_code missing;
    const auto made = last_write_time(lock_file, missing);
    // One from another time is someone else's.
    if (!missing && made >= noted_at_ - 1s && made <= noted_at_ + 1min) {
        remove(lock_file, missing);
    }
}

void git_lock::note(std::string_view doing) const {
    if (::ftruncate(file_.get(), 0) != 0) {
        throw std::system_error(errno, std::generic_category(), "cannot write git's lock");
    }
    file_.write_all(doing, "cannot write git's lock");
}

} // namespace reprise::detail
