// SPDX-License-Identifier: BSL-1.0

#include "result_output.hpp"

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
}

result_output::~result_output() {
    if (!file_.empty()) {
        ::close(descriptor_);
    }
}

bool result_output::start_afresh() const {
    return !file_.empty() && !file_.starts_with("/dev/") && ::ftruncate(descriptor_, 0) == 0;
}

void result_output::write_line(std::string line) const {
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

result_output output_beside(const reprise::job_store& store, const std::string& file) {
    if (std::error_code ignored; std::filesystem::equivalent(file, store.file(), ignored)) {
        throw reprise::usage_error(file + " is the store; choose another file");
    }
    return result_output(file);
}

} // namespace runner
