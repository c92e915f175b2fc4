// SPDX-License-Identifier: BSL-1.0

#include "result_output.hpp"

#include <reprise/store/records.hpp>
#include <reprise/terminal_text.hpp>

#include <filesystem>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace runner {

result_output::result_output(std::string file) : file_(file == "-" ? "" : std::move(file)) {
    if (!file_.empty()) {
        descriptor_ = ::open(file_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    }
    if (descriptor_ < 0) {
        throw reprise::usage_error("cannot write to " + file_ + ": " +
                                   std::generic_category().message(errno));
    }
    may_be_shown_ = !is_regular_file();
}

result_output::~result_output() {
    if (!file_.empty()) {
        ::close(descriptor_);
    }
}

bool result_output::is_regular_file() const {
    std::error_code ignored;
    return std::filesystem::is_regular_file(file_, ignored) &&
           !(file_.starts_with("/dev/std") || file_.starts_with("/dev/fd/"));
}

bool result_output::is_terminal() const {
    return file_.empty() && ::isatty(descriptor_) != 0;
}

void result_output::start_afresh() const {
    if (is_regular_file() && ::ftruncate(descriptor_, 0) != 0) {
        throw std::system_error(errno, std::generic_category(), "cannot write to " + file_);
    }
}

void result_output::write_line(std::string line) const {
    if (may_be_shown_) {
        line = reprise::escape_controls(line);
    }
    line += '\n';
    for (std::string_view rest = line; !rest.empty();) {
        const auto written = ::write(descriptor_, rest.data(), rest.size());
        if (written >= 0) {
            rest.remove_prefix(static_cast<std::size_t>(written));
        } else if (pollfd writable{descriptor_, POLLOUT, 0}; errno == EAGAIN) {
            ::poll(&writable, 1, -1);
        } else if (errno != EINTR) {
            throw std::system_error(errno, std::generic_category(),
                                    "cannot write to " +
                                        (file_.empty() ? "standard output" : file_));
        }
    }
}

} // namespace runner
