// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/batch_spool.hpp>

#include "async/wakeup.hpp"
#include "text/system/platform.hpp"

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>

#include <filesystem>
#include <utility>

namespace reprise {

class batch_spool::file {
public:
    /// Works on the bytes that it is given, and leaves its result in them.
    using operation = void (file::*)(std::string& bytes, std::uint64_t offset);

    explicit file(std::string directory) : directory_(std::move(directory)) {}

    ~file() { worker_.join(); }

    asio::awaitable<std::string> perform(operation work, std::string bytes, std::uint64_t offset) {
        // Shared, since a cancelled caller leaves before the worker is done.
        const auto pending = std::make_shared<job>();
        pending->bytes = std::move(bytes);
        asio::post(worker_, [this, pending, work, offset] {
            try {
                (this->*work)(pending->bytes, offset);
            } catch (...) {
                pending->thrown = std::current_exception();
            }
            pending->done.notify();
        });
        co_await pending->done.wait();
        if (pending->thrown) {
            std::rethrow_exception(pending->thrown);
        }
        co_return std::move(pending->bytes);
    }

    void write(std::string& bytes, std::uint64_t offset) { opened().write(bytes, offset); }

    void read(std::string& bytes, std::uint64_t offset) {
        bytes.resize(std::size_t{256} * 1024);
        bytes.resize(opened().read(bytes, offset));
    }

    void truncate(std::string&, std::uint64_t offset) { opened().truncate(offset); }

private:
    struct job {
        detail::wakeup done;
        std::string bytes;
        std::exception_ptr thrown;
    };

    const platform::nameless_file& opened() {
        if (!file_) {
            return file_.emplace(
                directory_.empty() ? std::filesystem::temp_directory_path().string() : directory_);
        }
        return *file_;
    }

    std::string directory_;
    std::optional<platform::nameless_file> file_;
    asio::thread_pool worker_{1};
};

batch_spool::batch_spool(std::string directory)
    : file_(std::make_unique<file>(std::move(directory))) {}

batch_spool::~batch_spool() = default;

asio::awaitable<void> batch_spool::append(std::string bytes) {
    const std::uint64_t offset = std::exchange(size_, size_ + bytes.size());
    co_await file_->perform(&file::write, std::move(bytes), offset);
}

asio::awaitable<std::string> batch_spool::read(std::uint64_t offset) {
    return file_->perform(&file::read, std::string(), offset);
}

asio::awaitable<void> batch_spool::clear() {
    size_ = 0;
    co_await file_->perform(&file::truncate, std::string(), 0);
}

} // namespace reprise
