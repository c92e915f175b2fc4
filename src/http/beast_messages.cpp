// SPDX-License-Identifier: BSL-1.0

#include "http/beast_messages.hpp"

#include "http/base64.hpp"
#include "text/gathered_text.hpp"

namespace reprise::http {

namespace {

void add_field(text::gathered_text& head, std::string_view name, std::string_view value) {
    head << name << ": " << text::trim(value) << "\r\n";
}

void add_login(text::gathered_text& head, const url* proxy) {
    if (proxy != nullptr && !proxy->credentials.empty()) {
        add_field(head, "Proxy-Authorization", "Basic " + base64(proxy->credentials));
    }
}

} // namespace

std::string head_of(const request& message, const url* proxy) {
    std::string written;
    text::gathered_text head(written);
    head << message.method << " " << (proxy != nullptr ? message.origin.to_string() : "")
         << message.target << " HTTP/1.1\r\n";
    add_field(head, "Host", message.origin.authority());
    add_login(head, proxy);
    if (find_header(message.headers, "user-agent").empty()) {
        add_field(head, "User-Agent", "reprise");
    }
    add_field(head, "Accept-Encoding", "identity");
    for (const auto& [name, value] : message.headers) {
        // The body is framed here alone.
        if (!text::equal_ignoring_case(name, "content-length") &&
            !text::equal_ignoring_case(name, "transfer-encoding")) {
            add_field(head, name, value);
        }
    }
    if (message.method == "POST" || message.content_length() > 0) {
        add_field(head, "Content-Length", std::to_string(message.content_length()));
    }
    (head << "\r\n").flush();
    return written;
}

std::string connect_request(const url& proxy, const origin& target) {
    std::string written;
    text::gathered_text head(written);
    head << "CONNECT " << target.authority(true) << " HTTP/1.1\r\n";
    add_field(head, "Host", target.authority(true));
    add_login(head, &proxy);
    (head << "\r\n").flush();
    return written;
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
        reply.headers.reserve(
            static_cast<std::size_t>(std::distance(parsed.begin(), parsed.end())));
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
