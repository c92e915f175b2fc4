// SPDX-License-Identifier: BSL-1.0

#include "output/result_output.hpp"

#include <reprise/store/records.hpp>
#include <reprise/terminal_text.hpp>

#include <filesystem>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace runner {

bool names_regular_file(const std::string& file) {
    std::error_code ignored;
    return std::filesystem::is_regular_file(file, ignored) && file != "-" &&
           !(file.starts_with("/dev/std") || file.starts_with("/dev/fd/"));
}

result_output::result_output(std::string file) : file_(file == "-" ? "" : std::move(file)) {
    if (!file_.empty()) {
        descriptor_ = ::open(file_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    }
    if (descriptor_ < 0) {
        throw reprise::usage_error("cannot write to " + file_ + ": " +
                                   std::generic_category().message(errno));
    }
    is_regular_file_ = names_regular_file(file_);
}

result_output::~result_output() {
    if (!file_.empty()) {
        ::close(descriptor_);
    }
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
    if (!is_regular_file_) {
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

whole_output::whole_output(const std::string& file) {
    std::error_code ignored;
    if (file.empty() || file == "-" ||
        (std::filesystem::exists(file, ignored) && !names_regular_file(file))) {
        stream_.emplace(file);
        return;
    }
    try {
        draft_.emplace(file);
    } catch (const std::system_error& error) {
        throw reprise::usage_error("cannot write to " + file + ": " + error.code().message());
    }
}

void whole_output::write_line(std::string line) const {
    if (draft_) {
        draft_->append(line += '\n');
    } else {
        stream_->write_line(std::move(line));
    }
}

void whole_output::finish() {
    if (draft_) {
        draft_->commit();
    }
}

} // namespace runner
