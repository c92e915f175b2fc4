// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/attachment.hpp>

#include "async/own_thread.hpp"
#include "llm/request/attachments.hpp"
#include "retry/failure/failure_facts.hpp"
#include "text/ascii.hpp"
#include "text/system/shortage.hpp"

#include <openssl/evp.h>

#include <array>
#include <filesystem>
#include <fstream>

namespace reprise {
namespace {

std::string_view type_of_content(std::string_view bytes) {
    const auto has_at = [&](std::size_t at, std::initializer_list<std::string_view> marks) {
        return bytes.size() > at && std::ranges::any_of(marks, [&](std::string_view mark) {
                   return bytes.substr(at).starts_with(mark);
               });
    };
    if (has_at(0, {"\x89PNG\r\n\x1A\n"})) {
        return "image/png";
    }
    if (has_at(0, {"\xFF\xD8\xFF"})) {
        return "image/jpeg";
    }
    if (has_at(0, {"GIF87a", "GIF89a"})) {
        return "image/gif";
    }
    if (has_at(0, {"RIFF"}) && has_at(8, {"WEBP"})) {
        return "image/webp";
    }
    if (has_at(4, {"ftypheic", "ftypheix", "ftypheim", "ftypheis"})) {
        return "image/heic";
    }
    if (has_at(4, {"ftypmif1"}) && !text::contains(bytes.substr(0, 32), "avif")) {
        return "image/heif";
    }
    // Readers take a PDF's header anywhere in the first kilobyte, and some writers rely on it.
    const auto start = bytes.substr(0, 1024);
    const bool is_pdf = start.starts_with("%PDF-") ||
                        (text::contains(start, "%PDF-") && !start.starts_with("PK") &&
                         text::contains(bytes.substr(bytes.size() - start.size()), "%%EOF"));
    return is_pdf ? "application/pdf" : "";
}

failure too_large(std::string_view name, std::uintmax_t size) {
    return detail::unusable_attachment(name, text::concat("it has ", std::to_string(size),
                                                          " bytes, and the limit is ",
                                                          std::to_string(attachment::max_size)));
}

failure unreadable_file(std::string_view path, std::error_code cause) {
    return detail::is_shortage(cause)
               ? detail::failure_of_code(cause,
                                         text::concat("cannot read ", path, ": ", cause.message()))
               : detail::unusable_attachment(path, cause.message());
}

outcome<std::string> file_content(const std::string& path) {
    std::error_code error;
    const auto status = std::filesystem::status(path, error);
    if (path.find('\0') != std::string::npos ||
        (!error && !std::filesystem::is_regular_file(status))) {
        return detail::unusable_attachment(path, "it is not a regular file");
    }
    const std::uintmax_t size = error ? 0 : std::filesystem::file_size(path, error);
    if (error || size > attachment::max_size) {
        return error ? unreadable_file(path, error) : too_large(path, size);
    }
    std::string bytes(static_cast<std::size_t>(size), '\0');
    errno = 0;
    if (!std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
        return unreadable_file(path, {errno != 0 ? errno : EIO, std::generic_category()});
    }
    return bytes;
}

outcome<attachment> checked_content(attachment held, std::string_view expected_digest) {
    if (held.bytes().size() > attachment::max_size) {
        return too_large(held.name(), held.bytes().size());
    }
    if (held.media_type().empty()) {
        return detail::unusable_attachment(
            held.name(), held.bytes().empty()
                             ? "it is empty"
                             : "its content is not JPEG, PNG, GIF, WebP, HEIC, HEIF or PDF");
    }
    if (!expected_digest.empty() && !text::equal_ignoring_case(held.sha256(), expected_digest)) {
        return detail::unusable_attachment(held.name(), "it has changed since it was checked");
    }
    return held;
}

asio::awaitable<outcome<attachment>> load_attachment(attachment wanted) {
    if (!wanted.is_unread()) {
        co_return checked_content(std::move(wanted), {});
    }
    outcome<attachment> loaded = wanted;
    const auto read = [&] {
        auto bytes = file_content(wanted.name());
        loaded = bytes ? checked_content(attachment::from_bytes(std::move(*bytes), wanted.name()),
                                         wanted.sha256())
                       : std::move(bytes).error();
    };
    co_await detail::on_own_thread(read);
    co_return loaded;
}

} // namespace

std::string detail::sha256_of(std::string_view bytes) {
    std::array<unsigned char, 32> digest{};
    if (EVP_Digest(bytes.data(), bytes.size(), digest.data(), nullptr, EVP_sha256(), nullptr) !=
        1) {
        throw std::runtime_error("OpenSSL cannot compute SHA-256");
    }
    constexpr std::string_view digits = "0123456789abcdef";
    std::string written;
    for (const unsigned byte : digest) {
        written.append(1, digits[byte / 16]) += digits[byte % 16];
    }
    return written;
}

struct attachment::content {
    std::string name;
    std::string sha256;
    std::optional<std::string> bytes;
};

attachment attachment::from_bytes(std::string bytes, std::string name) {
    std::string digest = detail::sha256_of(bytes);
    return attachment(
        std::make_shared<content>(content{std::move(name), std::move(digest), std::move(bytes)}));
}

attachment attachment::from_file(std::string path, std::string sha256) {
    return attachment(std::make_shared<content>(content{std::move(path), std::move(sha256), {}}));
}

asio::awaitable<outcome<attachment>> attachment::load() const {
    return load_attachment(*this);
}

const std::string& attachment::name() const noexcept {
    return content_->name;
}

bool attachment::is_unread() const noexcept {
    return !content_->bytes;
}

std::string_view attachment::bytes() const noexcept {
    return content_->bytes ? std::string_view(*content_->bytes) : std::string_view();
}

std::string_view attachment::media_type() const noexcept {
    return type_of_content(bytes());
}

const std::string& attachment::sha256() const noexcept {
    return content_->sha256;
}

} // namespace reprise
