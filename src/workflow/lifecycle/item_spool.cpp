// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/item_spool.hpp"

#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "text/system/temporary_file.hpp"

namespace reprise::detail {
namespace {

constexpr std::size_t spool_piece_size = std::size_t{1} << 20U;

/// Gives the whole lines of `lines`. Returns how many bytes they were, or nothing to stop.
std::optional<std::size_t> replay_lines(std::string_view lines,
                                        const std::function<bool(json::value)>& add) {
    std::size_t start = 0;
    for (std::size_t end = 0; (end = lines.find('\n', start)) != std::string_view::npos;
         start = end + 1) {
        auto reading =
            text::read_json(lines.substr(start, end - start), {false, 2 * text::max_json_depth});
        if (!reading.value) {
            throw usage_error("an item cannot be stored: " + reading.error);
        }
        if (!add(std::move(*reading.value))) {
            return std::nullopt;
        }
    }
    return start;
}

} // namespace

item_spool::item_spool(const job_definition& job) {
    job.items([&](const json::value& item) {
        if (size_ >= job.max_items.value_or(size_ + 1)) {
            return false;
        }
        text::append_json(rest_, item);
        rest_ += '\n';
        ++size_;
        if (can_spill_ && rest_.size() >= spool_piece_size) {
            spill();
        }
        return true;
    });
}

void item_spool::spill() {
    try {
        if (!file_) {
            const temporary_file named;
            file_ = descriptor(::open(named.path().c_str(), O_RDWR | O_CLOEXEC), "");
        }
        file_.write_all(rest_, "");
        in_file_ += rest_.size();
        rest_.clear();
    } catch (const std::system_error&) {
        can_spill_ = false;
    }
}

void item_spool::replay(const std::function<bool(json::value)>& add) const {
    std::string piece;
    for (std::size_t offset = 0; offset < in_file_;) {
        const std::size_t held = piece.size();
        piece.resize(held + std::min(spool_piece_size, in_file_ - offset));
        const auto got =
            ::pread(file_.get(), &piece[held], piece.size() - held, static_cast<off_t>(offset));
        if (got <= 0) {
            throw std::system_error(got < 0 ? errno : EIO, std::generic_category(),
                                    "cannot read the items from a temporary file");
        }
        offset += static_cast<std::size_t>(got);
        piece.resize(held + static_cast<std::size_t>(got));
        const auto used = replay_lines(piece, add);
        if (!used) {
            return;
        }
        piece.erase(0, *used);
    }
    replay_lines(rest_, add);
}

} // namespace reprise::detail
