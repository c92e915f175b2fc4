// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>
#include <reprise/retry/outcome.hpp>

#include <memory>
#include <string>
#include <string_view>

namespace reprise {

/// An image or a PDF for a model. Its type comes from its content, whatever it is called.
///
/// Immutable, cheap to copy and thread-safe. One that cannot be sent fails its request
/// before any call, as a permanent `bad_request` of the type `AttachmentError`.
class attachment {
public:
    /// No provider takes a larger one; some take less.
    static constexpr std::size_t max_size = 50'000'000;

    /// Holds `bytes`. `name` stands for them in errors and traces.
    static attachment from_bytes(std::string bytes, std::string name = "attachment");

    /// Touches no disk: the file is read for each call that sends it. If `sha256` is given, a file
    /// with other content is refused.
    static attachment from_file(std::string path, std::string sha256 = {});

    /// A copy that holds its bytes, or why it cannot be sent. A call does this itself.
    ///
    /// - Ownership: it holds a copy of the attachment.
    /// - Executor: the caller's; a file is read on a thread of its own.
    /// - Errors: by value.
    /// - Cancellation: it takes effect once the file has been read.
    asio::awaitable<outcome<attachment>> load() const;

    /// The path, or the name that the bytes were given.
    const std::string& name() const noexcept;

    /// Whether it is of a file that has not been loaded, so that the next two are empty.
    bool is_unread() const noexcept;

    /// The content.
    std::string_view bytes() const noexcept;

    /// `application/pdf`, or `image/` and `jpeg`, `png`, `gif`, `webp`, `heic` or `heif`; empty for
    /// anything else.
    std::string_view media_type() const noexcept;

    /// The digest of the content, in hexadecimal; empty if it is not known yet.
    const std::string& sha256() const noexcept;

private:
    struct content;

    explicit attachment(std::shared_ptr<const content> held) : content_(std::move(held)) {}

    std::shared_ptr<const content> content_;
};

} // namespace reprise
