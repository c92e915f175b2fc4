// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/testing/loopback_provider.hpp>

#include "support/checks.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/write.hpp>

#include <atomic>
#include <mutex>
#include <thread>

namespace reprise::test {

/// An OTLP/HTTP collector on loopback. It gives these replies, and then 200.
class collector {
public:
    struct request {
        std::string head;
        std::string body;
    };

    struct reply {
        reply(int its_status, std::string its_headers = {}, std::string its_body = {})
            : status(its_status), headers(std::move(its_headers)), body(std::move(its_body)) {}

        int status;
        std::string headers; ///< Each with its line break.
        std::string body;
    };

    explicit collector(std::vector<reply> replies = {})
        : replies_(std::move(replies)), thread_([this] { serve(); }) {}

    ~collector() { // NOLINT(bugprone-exception-escape)
        closing_ = true;
        asio::ip::tcp::socket(context_).connect(address_);
        thread_.join();
    }

    std::string url() const { return "http://127.0.0.1:" + std::to_string(address_.port()); }

    std::vector<request> requests() const {
        const std::lock_guard lock(mutex_);
        return requests_;
    }

private:
    void serve() {
        for (auto client = acceptor_.accept(); !closing_; client = acceptor_.accept()) {
            std::string bytes;
            const auto size = asio::read_until(client, asio::dynamic_buffer(bytes), "\r\n\r\n");
            const std::string head = text::lower(bytes.substr(0, size));
            const auto length = std::stoul(head.substr(head.find("content-length:") + 15));
            asio::read(client, asio::dynamic_buffer(bytes),
                       asio::transfer_exactly(size + length - bytes.size()));
            const std::lock_guard lock(mutex_);
            const reply next =
                requests_.size() < replies_.size() ? replies_[requests_.size()] : 200;
            requests_.push_back({head, bytes.substr(size)});
            asio::write(client, asio::buffer(text::concat(
                                    "HTTP/1.1 ", std::to_string(next.status), " X\r\n",
                                    next.headers, "Connection: close\r\nContent-Length: ",
                                    std::to_string(next.body.size()), "\r\n\r\n", next.body)));
        }
    }

    asio::io_context context_;
    asio::ip::tcp::acceptor acceptor_{context_, {asio::ip::address_v4::loopback(), 0}};
    asio::ip::tcp::endpoint address_ = acceptor_.local_endpoint();
    std::vector<reply> replies_;
    mutable std::mutex mutex_;
    std::vector<request> requests_;
    std::atomic<bool> closing_ = false;
    std::thread thread_;
};

} // namespace reprise::test
