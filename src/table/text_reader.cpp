// SPDX-License-Identifier: BSL-1.0

#include "table/text_reader.hpp"

#include <reprise/usage_error.hpp>

#include "text/ascii.hpp"
#include "text/system/temporary_file.hpp"
#include "text/utf8.hpp"

#include <utility>

#include <iconv.h>

namespace reprise::detail {
namespace {

constexpr std::size_t block_size = std::size_t{64} * 1024;

/// A wide encoding shows in its byte-order mark, or in where an ASCII first character has its
/// zeros.
const char* wide_encoding(std::string_view start) {
    using namespace std::string_view_literals;
    const auto zero = [&](std::size_t at) { return at < start.size() && start[at] == '\0'; };
    if (zero(0) && zero(1) && !zero(3)) {
        return "UTF-32BE";
    }
    if (!zero(0) && zero(2) && zero(3) && (zero(1) || start.starts_with("\xFF\xFE"))) {
        return "UTF-32LE";
    }
    if (start.starts_with("\xFF\xFE"sv) || (zero(1) && !zero(0))) {
        return "UTF-16LE";
    }
    return start.starts_with("\xFE\xFF"sv) || (zero(0) && !zero(1)) ? "UTF-16BE" : nullptr;
}

[[noreturn]] void refuse_file(const std::string& name, std::string_view cause) {
    throw usage_error(text::concat("cannot read ", name, ": ", cause));
}

} // namespace

text_reader::text_reader(const std::filesystem::path& file, std::string name)
    : name_(std::move(name)), file_(file, std::ios::binary), converter_(nullptr, iconv_close) {
    if (!file_) {
        refuse_file(name_, std::generic_category().message(errno));
    }
    detect_encoding();
    if (encoding_ != "UTF-8") {
        iconv_t opened = iconv_open("UTF-8", encoding_.c_str());
        if (reinterpret_cast<std::intptr_t>(opened) == -1) {
            refuse_file(name_, "this system cannot convert " + encoding_);
        }
        converter_.reset(opened);
    }
    file_.clear();
    file_.seekg(0);
}

text_reader::text_reader(std::string text, std::string name, int line)
    : name_(std::move(name)), converter_(nullptr, iconv_close), buffer_(std::move(text)),
      line_(line) {}

text_reader::~text_reader() = default;

std::string text_reader::read_block() {
    std::string block(file_.is_open() ? block_size : 0, '\0');
    file_.read(block.data(), static_cast<std::streamsize>(block.size()));
    if (file_.is_open() && file_.bad()) {
        refuse_file(name_, "the disk gave an error");
    }
    block.resize(static_cast<std::size_t>(file_.gcount()));
    return block;
}

void text_reader::detect_encoding() {
    std::string bytes = read_block();
    if (const char* wide = wide_encoding(bytes)) {
        encoding_ = wide;
        return;
    }
    if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\x1F\x8B") ||
        bytes.starts_with("BZh91AY") || bytes.starts_with("\xFD\x37zXZ") ||
        bytes.starts_with("\x28\xB5\x2F\xFD") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
        fail(1, bytes[0] == '\xD0' ? "this is an old .xls file, or one with a password; save it as "
                                     "plain .xlsx or as CSV"
                                   : "this is an archive, not text; unpack it");
    }
    // Only the whole file can show that it is not UTF-8.
    int line = 1;
    int first_stray = 0;
    bool has_utf8 = false;
    for (bool more = true; more;) {
        const std::string next = read_block();
        more = !next.empty();
        std::size_t at = 0;
        while (at + (more ? 3 : 0) < bytes.size()) {
            const std::size_t length =
                bytes[at] > 0 ? 1 : text::character_length(std::string_view(bytes).substr(at));
            if (bytes[at] == '\0') {
                fail(line, "there is a NUL byte, so this is not a text file");
            }
            line += bytes[at] == '\n' ? 1 : 0;
            has_utf8 = has_utf8 || length > 1;
            first_stray = length == 0 && first_stray == 0 ? line : first_stray;
            at += std::max<std::size_t>(length, 1);
        }
        bytes.erase(0, at).append(next);
    }
    if (first_stray != 0 && has_utf8) {
        fail(first_stray, "the file mixes UTF-8 with another encoding; save it as UTF-8");
    }
    encoding_ = first_stray != 0 ? "WINDOWS-1252" : "UTF-8";
}

std::string text_reader::decode(std::string_view block) {
    undecoded_.append(block);
    std::string decoded(3 * undecoded_.size(), '\0');
    char* from = undecoded_.data();
    char* to = decoded.data();
    std::size_t from_left = undecoded_.size();
    std::size_t to_left = decoded.size();
    const bool stopped =
        iconv(converter_.get(), &from, &from_left, &to, &to_left) == static_cast<std::size_t>(-1);
    decoded.resize(decoded.size() - to_left);
    if (stopped && (errno != EINVAL || block.empty())) {
        const auto lines = std::ranges::count(std::string_view(buffer_).substr(at_), '\n') +
                           std::ranges::count(decoded, '\n');
        fail(line_ + static_cast<int>(lines),
             text::concat("the text is not valid ", encoding_, "; save it as UTF-8"));
    }
    undecoded_.erase(0, undecoded_.size() - from_left);
    return decoded;
}

bool text_reader::refill() {
    buffer_.erase(0, std::exchange(at_, 0));
    for (const std::size_t before = buffer_.size(); buffer_.size() == before;) {
        const std::string block = read_block();
        if (block.empty() && undecoded_.empty()) {
            return false;
        }
        const std::string decoded = converter_ ? decode(block) : block;
        const bool marked =
            std::exchange(at_start_, false) && decoded.starts_with(text::byte_order_mark);
        for (const char c :
             std::string_view(decoded).substr(marked ? text::byte_order_mark.size() : 0)) {
            if (!std::exchange(after_carriage_return_, c == '\r') || c != '\n') {
                buffer_ += c == '\r' ? '\n' : c;
            }
        }
    }
    return true;
}

std::string_view text_reader::look_ahead(std::size_t size) {
    while (buffer_.size() - at_ < size && refill()) {
    }
    return std::string_view(buffer_).substr(at_, size);
}

void text_reader::skip_space() {
    while (peek() != end && text::is_space(static_cast<char>(peek()))) {
        get();
    }
}

std::string text_reader::take_line() {
    std::string taken;
    for (int c = get(); c != end && c != '\n'; c = get()) {
        limit_size((taken += static_cast<char>(c)).size(), line_);
    }
    return taken;
}

void text_reader::fail(int line, std::string_view cause) const {
    throw usage_error(text::concat(name_, ":", std::to_string(line), ": ", cause));
}

void text_reader::limit_size(std::size_t size, int line) const {
    if (size > max_row_size) {
        fail(line, "the item is larger than the limit of 16 MiB");
    }
}

void with_seekable(const std::filesystem::path& file, std::size_t limit,
                   const std::function<void(const std::filesystem::path&)>& read) {
    std::error_code error;
    const auto status = std::filesystem::status(file, error);
    const auto check_size = [&](std::uintmax_t size) {
        if (size > limit) {
            refuse_file(file, text::concat("it is larger than the limit of ",
                                           std::to_string(limit >> 20U), " MiB"));
        }
    };
    if (file != "-" && (error || is_directory(status))) {
        refuse_file(file, error ? error.message() : "it is a folder");
    }
    if (file != "-" && is_regular_file(status)) {
        check_size(std::filesystem::file_size(file));
        read(file);
        return;
    }
    const int opened = file == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                                   : ::open(file.c_str(), O_RDONLY | O_CLOEXEC);
    const descriptor source(opened, "cannot read " + file.string());
    const temporary_file copy;
    std::string block(block_size, '\0');
    std::size_t total = 0;
    for (ssize_t size = 0; (size = ::read(source.get(), block.data(), block.size())) != 0;) {
        if (size < 0 && errno != EINTR) {
            refuse_file(file, std::generic_category().message(errno));
        }
        const auto piece =
            std::string_view(block).substr(0, static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
        check_size(total += piece.size());
        copy.append(piece);
    }
    read(copy.path());
}

std::string read_text_file(const std::filesystem::path& file, std::size_t limit) {
    std::string content;
    with_seekable(file, limit, [&](const std::filesystem::path& seekable) {
        content = text_reader(seekable, file).look_ahead(3 * limit);
    });
    return content;
}

} // namespace reprise::detail
