// SPDX-License-Identifier: BSL-1.0

#include "http/beast_messages.hpp"

#include "http/proxy.hpp"

namespace reprise::http {

using beast::http::field;

beast_request head_of(const request& message) {
    beast_request made;
    made.method_string(message.method);
    made.target(message.target);
    made.insert(field::host, message.origin.authority());
    if (find_header(message.headers, "user-agent").empty()) {
        made.insert(field::user_agent, "reprise");
    }
    made.insert(field::accept_encoding, "identity");
    for (const auto& [name, value] : message.headers) {
        made.insert(name, value);
    }
    if (made.method() == beast::http::verb::post || message.content_length() > 0) {
        made.content_length(message.content_length());
    }
    return made;
}

beast_request connect_request(const url& proxy, const origin& target) {
    beast_request made(beast::http::verb::connect, target.authority(true), 11);
    made.insert(field::host, target.authority(true));
    if (!proxy.credentials.empty()) {
        made.insert(field::proxy_authorization, basic_login(proxy));
    }
    return made;
}

void reply_parser::start(std::uint64_t max_body_size, bool whole) {
    max_body_size_ = max_body_size;
    whole_ = whole;
    heard_ = has_header_ = false;
    renew();
}

void reply_parser::renew() {
    constexpr std::uint32_t max_header_size = 64 * 1024;
    parser_.emplace();
    parser_->header_limit(max_header_size);
    parser_->body_limit(max_body_size_);
    parser_->eager(whole_);
}

reply_parser::beast_parser& reply_parser::for_reading() {
    parser_->get().body().data = piece_.data();
    parser_->get().body().size = piece_.size();
    return *parser_;
}

void reply_parser::hand_over(response& reply) {
    heard_ = heard_ || parser_->got_some();
    if (!parser_->is_header_done()) {
        return;
    }
    const auto& parsed = parser_->get();
    if (parsed.result_int() / 100 == 1) {
        renew();
        return;
    }
    if (!std::exchange(has_header_, true)) {
        reply.status = static_cast<int>(parsed.result_int());
        reply.headers.reserve(16);
        for (const auto& line : parsed) {
            reply.headers.emplace_back(line.name_string(), line.value());
        }
    }
    reply.body.append(piece_.data(), piece_.size() - parsed.body().size);
}

void reply_parser::end_of_input() {
    if (has_header_ && !is_done() && parser_->need_eof() && !parser_->chunked() &&
        !parser_->content_length()) {
        beast::error_code error;
        parser_->put_eof(error);
    }
}

} // namespace reprise::http
