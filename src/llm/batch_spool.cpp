// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/batch_spool.hpp>

#include "retry/wakeup.hpp"

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <system_error>
#include <utility>

namespace reprise {

class batch_spool::file {
public:
    /// Works on the bytes that it is given, and leaves its result in them.
    using operation = void (file::*)(std::string& bytes, std::uint64_t offset);

    explicit file(std::string directory) : directory_(std::move(directory)) {}

    ~file() {
        worker_.join();
        if (descriptor_ >= 0) {
            ::close(descriptor_);
        }
    }

    asio::awaitable<std::string> perform(operation work, std::string bytes, std::uint64_t offset) {
        // Shared, since a cancelled caller leaves before the worker is done.
        const auto pending = std::make_shared<job>();
        pending->bytes = std::move(bytes);
        asio::post(worker_, [this, pending, work, offset] {
            try {
                open();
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

    void write(std::string& bytes, std::uint64_t offset) {
        for (std::size_t done = 0; done < bytes.size();) {
            done += checked([&] {
                return ::pwrite(descriptor_, &bytes[done], bytes.size() - done,
                                static_cast<off_t>(offset + done));
            });
        }
    }

    void read(std::string& bytes, std::uint64_t offset) {
        bytes.resize(std::size_t{256} * 1024);
        bytes.resize(checked([&] {
            return ::pread(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
        }));
    }

    void truncate(std::string&, std::uint64_t offset) {
        checked([&] { return ::ftruncate(descriptor_, static_cast<off_t>(offset)); });
    }

private:
    struct job {
        detail::wakeup done;
        std::string bytes;
        std::exception_ptr thrown;
    };

    template <class Call>
    std::size_t checked(const Call& call) const {
        for (;;) {
            if (const auto result = call(); result >= 0) {
                return static_cast<std::size_t>(result);
            }
            if (const int error = errno; error != EINTR) {
                throw std::system_error(error, std::generic_category(),
                                        "cannot use a temporary file in " + directory_);
            }
        }
    }

    void open() {
        if (descriptor_ >= 0) {
            return;
        }
        if (directory_.empty()) {
            directory_ = std::filesystem::temp_directory_path();
        }
        std::string name;
        checked([&] {
            name = directory_ + "/reprise-batch-XXXXXX";
            return descriptor_ = ::mkostemp(name.data(), O_CLOEXEC);
        });
        ::unlink(name.c_str());
    }

    std::string directory_;
    int descriptor_ = -1;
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
