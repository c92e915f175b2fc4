// SPDX-License-Identifier: BSL-1.0

#include "process/process_guard.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>

namespace reprise::detail {
namespace {

constexpr std::size_t row_size = 64;

// It outlasts a shutdown's signals, and reads the table through its standard output. Each group's
// leader leads a session too, in which programs such as `timeout` make groups of their own.
constexpr const char* guard_script = R"(trap '' HUP INT TERM; read -r _
cd /proc || exit
while read -r row; do
    case $row in *=*) row=$(grep -lsxzF -e "$row" [0-9]*/environ) ;; esac
    for leader in $row; do
        sessions="$sessions ${leader%/*} "
        kill -s KILL -- "-${leader%/*}"
    done
done <&1 >&2
for process in [0-9]*; do
    read -r line <"$process/stat" && set -- ${line##*) } &&
        case $sessions in *" $4 "*) kill -s KILL "$process" ;; esac
done)";

} // namespace

void process_guard::prepare() {
    const std::lock_guard lock(mutex_);
    if (shell_) {
        return;
    }
    const std::string what = "cannot guard a command";
    std::array<int, 2> ends{-1, -1};
    const descriptor waiting(::pipe2(ends.data(), O_CLOEXEC) == 0 ? ends[0] : -1, what);
    lifeline_ = descriptor(ends[1], what);
    table_ = descriptor(::memfd_create("groups", MFD_CLOEXEC), what);
    const descriptor nowhere(::open("/dev/null", O_WRONLY | O_CLOEXEC), what);
    auto options = process_options::shell(guard_script);
    options.directory = "/";
    shell_.emplace(options, std::array{waiting.get(), table_.get(), nowhere.get()});
}

void process_guard::write_row(std::size_t number, const std::string& text) const noexcept {
    std::array<char, row_size> line{};
    line.fill(' ');
    line.back() = '\n';
    text.copy(line.data(), line.size() - 1);
    // Without memory for it, the program is left to `end_marked_processes`.
    [[maybe_unused]] const auto written =
        ::pwrite(table_.get(), line.data(), line.size(), static_cast<off_t>(number * row_size));
}

std::shared_ptr<void> process_guard::watch(const std::string& row) {
    std::unique_lock lock(mutex_);
    const auto number =
        static_cast<std::size_t>(std::ranges::find(rows_in_use_, 0) - rows_in_use_.begin());
    rows_in_use_.resize(std::max(rows_in_use_.size(), number + 1));
    rows_in_use_[number] = 1;
    lock.unlock();
    write_row(number, row);
    return {this, [number](process_guard* guard) {
                guard->write_row(number, {});
                const std::lock_guard relock(guard->mutex_);
                guard->rows_in_use_[number] = 0;
            }};
}

} // namespace reprise::detail
