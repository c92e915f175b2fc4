// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/file_draft.hpp>

#include "text/ascii.hpp"
#include "text/system/descriptor.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <random>

namespace reprise {

file_draft::file_draft(const std::filesystem::path& place,
                       std::optional<std::filesystem::perms> mode)
    : place_(weakly_canonical(absolute(place))), mode_(mode) {
    struct stat before{};
    const bool replaces = ::stat(place_.c_str(), &before) == 0;
    if (replaces && !mode_) {
        mode_ = static_cast<std::filesystem::perms>(before.st_mode & 0777U);
    }
    std::random_device random;
    draft_ =
        place_.parent_path() /
        (".reprise-" + text::hex_digits(std::uniform_int_distribution<std::uint64_t>()(random)));
    descriptor_ =
        ::open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode_ ? 0600 : 0666);
    if (descriptor_ < 0) {
        fail();
    }
    // The mode means little under another group. Only root can keep the owner too.
    if (replaces && ::fchown(descriptor_, before.st_uid, before.st_gid) != 0) {
        std::ignore = ::fchown(descriptor_, static_cast<uid_t>(-1), before.st_gid);
    }
}

file_draft::~file_draft() {
    ::close(descriptor_);
    if (!draft_.empty()) {
        ::unlink(draft_.c_str());
    }
}

void file_draft::append(std::string_view bytes) const {
    detail::write_all(descriptor_, bytes, "cannot write to " + place_.string());
}

void file_draft::commit() {
    if ((mode_ && ::fchmod(descriptor_, static_cast<mode_t>(*mode_)) != 0) ||
        ::fsync(descriptor_) != 0 || ::rename(draft_.c_str(), place_.c_str()) != 0) {
        fail();
    }
    draft_.clear();
}

void file_draft::fail() const {
    const int cause = errno;
    throw std::system_error(cause, std::generic_category(), "cannot write to " + place_.string());
}

} // namespace reprise
