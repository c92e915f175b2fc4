// SPDX-License-Identifier: BSL-1.0

#include "http/response_parser.hpp"

#include <boost/beast/http/basic_parser.hpp>
#include <boost/beast/http/error.hpp>

namespace reprise::http {

namespace beast = boost::beast;

class response_parser::beast_parser final : public beast::http::basic_parser<false> {
public:
    beast_parser(response& into, std::size_t max_body_size) : into_(&into) {
        constexpr std::uint32_t max_header_size = 64 * 1024;
        header_limit(max_header_size);
        body_limit(max_body_size);
        into.headers.clear();
        into.headers.reserve(16);
    }

private:
    using error_code = beast::error_code;
    using view = beast::string_view;
    using optional_size = boost::optional<std::uint64_t>;

    void on_response_impl(int status, view, int, error_code&) override { into_->status = status; }

    void on_field_impl(beast::http::field, view name, view value, error_code&) override {
        into_->headers.emplace_back(name, value);
    }

    std::size_t on_body_impl(view bytes, error_code&) override {
        into_->body.append(bytes.data(), bytes.size());
        return bytes.size();
    }

    std::size_t on_chunk_body_impl(std::uint64_t, view bytes, error_code& error) override {
        return on_body_impl(bytes, error);
    }

    void on_request_impl(beast::http::verb, view, view, int, error_code&) override {}
    void on_header_impl(error_code&) override {}
    void on_body_init_impl(const optional_size&, error_code&) override {}
    void on_chunk_header_impl(std::uint64_t, view, error_code&) override {}
    void on_finish_impl(error_code&) override {}

    response* into_;
};

response_parser::response_parser(response& into, std::size_t max_body_size, bool bodiless)
    : into_(&into), max_body_size_(max_body_size),
      parser_(std::make_unique<beast_parser>(into, max_body_size)) {
    parser_->skip(bodiless);
}

response_parser::~response_parser() = default;

outcome<void> response_parser::feed(std::string_view bytes) {
    std::string joined;
    if (!unparsed_.empty()) {
        joined = std::move(unparsed_.append(bytes));
        bytes = joined;
    }
    while (!bytes.empty() && !parser_->is_done()) {
        beast::error_code error;
        bytes.remove_prefix(parser_->put(boost::asio::buffer(bytes), error));
        // Beast sets no limit on the line that starts a chunk, or on trailers.
        constexpr std::size_t max_unparsed = std::size_t{128} * 1024;
        if (error == beast::http::error::need_more && bytes.size() <= max_unparsed) {
            break;
        }
        if (error == beast::http::error::body_limit) {
            return failure(failure_kind::invalid_response,
                           text::concat("the reply is larger than the limit of ",
                                        std::to_string(max_body_size_), " bytes"))
                .as_permanent();
        }
        if (error) {
            return failure(failure_kind::invalid_response,
                           "the reply is not valid HTTP: " + error.message());
        }
        if (parser_->is_done() && into_->status / 100 == 1) {
            parser_ = std::make_unique<beast_parser>(*into_, max_body_size_);
        }
    }
    unparsed_ = bytes;
    return {};
}

void response_parser::end_of_input() {
    if (has_header() && !is_done() && parser_->need_eof() && !parser_->chunked() &&
        !parser_->content_length()) {
        beast::error_code error;
        parser_->put_eof(error);
    }
}

bool response_parser::has_header() const noexcept {
    return parser_->is_header_done();
}

bool response_parser::is_done() const noexcept {
    return parser_->is_done();
}

bool response_parser::keeps_alive() const noexcept {
    return is_done() && unparsed_.empty() && parser_->keep_alive();
}

outcome<std::string> serialize_head(const request& message, std::size_t content_length) {
    const auto is_control = [](char c) {
        return (static_cast<unsigned char>(c) < 0x20 && c != '\t') || c == 0x7F;
    };
    if (std::ranges::any_of(message.target,
                            [&](char c) { return is_control(c) || text::is_space(c); })) {
        return failure(failure_kind::bad_request, "the URL holds a space or a control character");
    }
    std::string head = text::concat(message.method, " ", message.target,
                                    " HTTP/1.1\r\nHost: ", message.origin.authority(),
                                    "\r\nUser-Agent: reprise\r\nAccept-Encoding: identity\r\n");
    for (const auto& [name, value] : message.headers) {
        if (name.empty() || !std::ranges::all_of(name, [](char c) {
                return text::is_word(c) || c == '-' || c == '.';
            })) {
            return failure(failure_kind::bad_request,
                           "a header's name holds more than letters, digits and hyphens");
        }
        if (std::ranges::any_of(value, is_control)) {
            return failure(
                failure_kind::bad_request,
                text::concat("the header ", name, " holds a line break or a control character"));
        }
        head.append(name).append(": ").append(value).append("\r\n");
    }
    if (message.method == "POST" || content_length > 0) {
        head += text::concat("Content-Length: ", std::to_string(content_length), "\r\n");
    }
    head += "\r\n";
    return head;
}

} // namespace reprise::http
