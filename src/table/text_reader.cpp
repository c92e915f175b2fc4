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

/// Null if the encoding is not known.
iconv_t open_converter(const std::string& encoding) {
    // A suffix such as //IGNORE would drop bad bytes.
    if (text::contains(encoding, "/")) {
        return nullptr;
    }
    iconv_t opened = iconv_open("UTF-8", encoding.empty() ? "UTF-8" : encoding.c_str());
    return reinterpret_cast<std::intptr_t>(opened) == -1 ? nullptr : opened;
}

[[noreturn]] void refuse_file(const std::string& name, std::string_view cause) {
    throw usage_error(text::concat("cannot read ", name, ": ", cause));
}

} // namespace

std::string flaw_in_encoding(const std::string& encoding) {
    const std::unique_ptr<void, int (*)(void*)> converter(open_converter(encoding), iconv_close);
    return converter ? ""
                     : text::concat("unknown encoding '", text::clip(encoding, 60),
                                    "'; `iconv -l` lists the names, such as windows-1252");
}

text_reader::text_reader(const std::filesystem::path& file, std::string name,
                         std::optional<std::string> encoding)
    : name_(std::move(name)), file_(file, std::ios::binary), encoding_(std::move(encoding)),
      converter_(nullptr, iconv_close) {
    if (!file_) {
        refuse_file(name_, std::generic_category().message(errno));
    }
    converter_.reset(open_converter(encoding_.value_or("")));
    if (!converter_) {
        refuse_file(name_, flaw_in_encoding(encoding_.value_or("")));
    }
}

text_reader::text_reader(std::string text, std::string name, int line)
    : name_(std::move(name)), converter_(nullptr, iconv_close), buffer_(std::move(text)),
      line_(line) {}

text_reader::~text_reader() = default;

std::string text_reader::read_block() {
    std::string block(block_size, '\0');
    file_.read(block.data(), static_cast<std::streamsize>(block.size()));
    if (file_.bad()) {
        refuse_file(name_, "the disk gave an error");
    }
    block.resize(static_cast<std::size_t>(file_.gcount()));
    return block;
}

void text_reader::refuse_bytes() const {
    const auto lines = std::ranges::count(std::string_view(buffer_).substr(at_), '\n');
    const std::string named = encoding_.value_or("");
    fail(line_ + static_cast<int>(lines),
         text::concat("this is not ", named.empty() ? "UTF-8" : named, " text; ",
                      encoding_ ? "name its encoding with `encoding:` in the map, or --encoding. "
                                  "Excel's plain CSV is often windows-1252, and its \"Unicode "
                                  "Text\" is utf-16"
                                : "save the file as UTF-8"));
}

/// Adds the block's text to the buffer. False if a bad byte or a NUL has ended that.
bool text_reader::decode(std::string_view block) {
    undecoded_.append(block);
    std::string decoded((4 * undecoded_.size()) + 16, '\0');
    char* from = undecoded_.data();
    char* to = decoded.data();
    std::size_t from_left = undecoded_.size();
    std::size_t to_left = decoded.size();
    // With no input, it gives the letter that it may have held back for an accent.
    const bool stopped = iconv(converter_.get(), from_left > 0 ? &from : nullptr, &from_left, &to,
                               &to_left) == static_cast<std::size_t>(-1);
    const bool is_sound = !stopped || errno == E2BIG || (errno == EINVAL && !block.empty());
    undecoded_.erase(0, undecoded_.size() - from_left);
    std::string_view text(decoded.data(), to);
    if (std::exchange(at_start_, false)) {
        if (text.starts_with(text::byte_order_mark)) {
            text.remove_prefix(text::byte_order_mark.size());
        } else if (block.starts_with(text::byte_order_mark)) {
            fail(1, "this file is marked as UTF-8, so name no other encoding for it");
        }
    }
    for (const char c : text) {
        if (c == '\0') {
            return false;
        }
        if (!std::exchange(after_carriage_return_, c == '\r') || c != '\n') {
            buffer_ += c == '\r' ? '\n' : c;
        }
    }
    return is_sound;
}

bool text_reader::refill() {
    buffer_.erase(0, std::exchange(at_, 0));
    const std::size_t before = buffer_.size();
    while (converter_ && buffer_.size() == before) {
        const std::string block = read_block();
        const bool is_last = block.empty() && undecoded_.empty();
        if (!decode(block)) {
            refuse_bytes();
        }
        if (is_last) {
            converter_.reset();
        }
    }
    return buffer_.size() > before;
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
    std::size_t unbroken = 0;
    for (ssize_t size = 0; (size = ::read(source.get(), block.data(), block.size())) != 0;) {
        if (size < 0 && errno != EINTR) {
            refuse_file(file, std::generic_category().message(errno));
        }
        const auto piece =
            std::string_view(block).substr(0, static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
        check_size(total += piece.size());
        // No format could end an item here. UTF-16 takes up to twice the bytes.
        unbroken =
            piece.find_first_of("\n\r,") == std::string_view::npos ? unbroken + piece.size() : 0;
        if (unbroken > 2 * max_row_size) {
            refuse_file(file, text::concat("an item is larger than the limit of ",
                                           std::to_string(max_row_size >> 20U), " MiB"));
        }
        copy.append(piece);
    }
    read(copy.path());
}

std::string read_text_file(const std::filesystem::path& file, std::size_t limit,
                           const std::optional<std::string>& encoding) {
    std::string content;
    with_seekable(file, limit, [&](const std::filesystem::path& seekable) {
        content = text_reader(seekable, file, encoding).look_ahead(SIZE_MAX);
    });
    return content;
}

} // namespace reprise::detail
