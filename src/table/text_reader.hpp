// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <filesystem>
#include <fstream>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace reprise::detail {

/// No row may be larger.
inline constexpr std::size_t max_row_size = std::size_t{16} << 20U;

/// Why `iconv` cannot be asked for this encoding; empty if it can.
std::string flaw_in_encoding(const std::string& encoding);

/// Streams a text file as UTF-8 with `\n` line ends, and without a byte-order mark. Errors are
/// `usage_error`s that name the line.
class text_reader {
public:
    static constexpr int end = -1;

    /// Messages call it `name`. `encoding` is that which the user has named: empty if they named
    /// none, and nothing if they have no way to.
    text_reader(const std::filesystem::path& file, std::string name,
                std::optional<std::string> encoding);

    /// Reads text that is UTF-8 already, and starts on `line` of `name`.
    text_reader(std::string text, std::string name, int line);

    ~text_reader();

    int peek() {
        return at_ < buffer_.size() || refill() ? static_cast<unsigned char>(buffer_[at_]) : end;
    }

    int get() {
        const int c = peek();
        at_ += c != end ? 1 : 0;
        line_ += c == '\n' ? 1 : 0;
        return c;
    }

    /// Up to `size` bytes of what comes next, without taking them.
    std::string_view look_ahead(std::size_t size);

    void skip_space();

    /// Takes the rest of the line, and its line break.
    std::string take_line();

    int line() const noexcept { return line_; }
    const std::string& name() const noexcept { return name_; }

    [[noreturn]] void fail(int line, std::string_view cause) const;

    /// Refuses a row that has grown past the limit.
    void limit_size(std::size_t size, int line) const;

private:
    [[noreturn]] void refuse_bytes() const;
    std::string read_block();
    bool decode(std::string_view block);
    bool refill();

    std::string name_;
    std::ifstream file_;
    std::optional<std::string> encoding_;
    std::unique_ptr<void, int (*)(void*)> converter_;
    std::string undecoded_;
    std::string buffer_;
    std::size_t at_ = 0;
    int line_ = 1;
    bool at_start_ = true;
    bool after_carriage_return_ = false;
};

/// A whole file by the same rules, of up to `limit` bytes.
std::string read_text_file(const std::filesystem::path& file, std::size_t limit,
                           const std::optional<std::string>& encoding = std::nullopt);

/// Calls `read` with a file that can be read twice: `file` itself, or a copy of a pipe or of `-`.
void with_seekable(const std::filesystem::path& file, std::size_t limit,
                   const std::function<void(const std::filesystem::path&)>& read);

} // namespace reprise::detail
