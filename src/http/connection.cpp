// SPDX-License-Identifier: BSL-1.0

#include "http/connection.hpp"

#include "http/transport/timed_stream.hpp"

#include <utility>

namespace reprise::http {
namespace {

/// Besides the network's own time, for a busy executor.
constexpr duration time_to_notice_close = std::chrono::milliseconds(250);

asio::awaitable<void> write_in_pieces(timed_stream& stream, std::string head,
                                      const request& message) {
    const body_source& source = message.source;
    std::string piece = std::move(head) + message.body;
    for (std::uint64_t offset = 0;;) {
        co_await stream.write(piece);
        if (stream.has_failed()) {
            co_return;
        }
        if (offset >= source.size) {
            break;
        }
        piece = co_await source.read(offset);
        if (piece.empty()) {
            throw std::runtime_error("the body of a request is shorter than its stated size");
        }
        offset += piece.size();
    }
    if (!source.ending.empty()) {
        co_await stream.write(source.ending);
    }
}

/// Hands the body so far to the request's sink, if it is the last piece or a large one.
asio::awaitable<outcome<void>> drain(const request& message, response& reply, bool last,
                                     std::size_t max_error_size) {
    constexpr std::size_t piece_size = std::size_t{256} * 1024;
    if (!reply.is_success() && reply.body.size() > max_error_size) {
        co_return failure(failure_kind::invalid_response, "the error reply is too large");
    }
    if (reply.is_success() && (last || reply.body.size() >= piece_size)) {
        std::string piece = std::exchange(reply.body, {});
        co_await message.body_sink(std::move(piece));
    }
    co_return outcome<void>();
}

} // namespace

struct connection::state {
    state(const asio::any_io_executor& executor, detail::alarm_queue& deadlines,
          const network_options& options)
        : stream(executor, deadlines, options) {}

    timed_stream stream;
    reply_parser parser;
};

connection::connection(const asio::any_io_executor& executor, detail::alarm_queue& deadlines,
                       const network_options& options, const route& way)
    : options_(&options), way_(&way),
      state_(std::make_unique<state>(executor, deadlines, options)) {}

connection::~connection() = default;

asio::awaitable<outcome<void>> connection::open() {
    auto result = co_await state_->stream.connect(way_->first_hop);
    if (result && way_->tls && way_->proxy) {
        result = co_await tunnel(*way_->proxy, way_->target);
    }
    if (result && way_->tls) {
        result = co_await state_->stream.handshake(way_->target, *way_->tls);
    }
    state_->stream.rest();
    idle_since_ = std::chrono::steady_clock::now();
    co_return result;
}

asio::awaitable<outcome<void>> connection::tunnel(const url& proxy, const origin& target) {
    timed_stream& stream = state_->stream;
    reply_parser& parser = state_->parser;
    const std::string asking = connect_request(proxy, target);
    response reply;
    stream.begin(options_->handshake_timeout);
    co_await stream.write(asking);
    parser.start(options_->max_reply_size, false);
    while (!stream.has_failed() && !parser.has_header()) {
        parser.for_reading().skip(true);
        co_await stream.read_some(parser);
        parser.hand_over(reply);
    }
    const std::string who = "the proxy " + proxy.origin.authority(true);
    auto result = stream.conclude("no tunnel from " + who);
    if (!result || reply.is_success()) {
        co_return result;
    }
    failure refused(failure_kind::network, text::concat(who, " refused the tunnel with HTTP ",
                                                        std::to_string(reply.status)));
    refused.permanent = reply.status == 403 || reply.status == 407;
    co_return refused;
}

asio::awaitable<outcome<void>> connection::exchange(const request& message, response& reply) {
    timed_stream& stream = state_->stream;
    reply_parser& parser = state_->parser;
    if (message.may_be_sent && !message.may_be_sent()) {
        reusable_ = true;
        failure withheld(failure_kind::network, "the request was withheld");
        withheld.sent = request_sent::no;
        co_return withheld;
    }
    used_ = true;
    const duration limit = std::max(
        message.streamed ? options_->stream_timeout : options_->reply_timeout, message.patience);
    const duration silence =
        std::max(message.streamed ? options_->idle_timeout : longest_duration, message.patience);
    stream.begin(std::min(limit, message.longest_prelude.value_or(limit)), silence);
    // With TLS the proxy only relays bytes.
    std::string head = head_of(message, way_->proxy && !way_->tls ? &*way_->proxy : nullptr);
    if (message.source.read) {
        co_await write_in_pieces(stream, std::move(head), message);
    } else {
        co_await stream.write(head, message.body);
    }
    const bool sent = !stream.has_failed();
    const time_point sent_at = std::chrono::steady_clock::now();
    parser.start(message.body_sink ? UINT64_MAX : options_->max_reply_size,
                 !message.streamed && !message.on_body);
    outcome<void> drained;
    reading wanted = reading::more;
    bool in_prelude = message.longest_prelude.has_value();
    // A server may refuse a request, and close, before it has read all of it: read on.
    for (bool more = !stream.has_timed_out(); more;) {
        co_await stream.read_some(parser);
        parser.hand_over(reply);
        if (stream.was_closed()) {
            parser.end_of_input();
        }
        more = !stream.has_failed() && !parser.is_done();
        if (message.body_sink && parser.has_header() && (more || parser.is_done())) {
            drained = co_await drain(message, reply, parser.is_done(), options_->max_reply_size);
        }
        if (message.on_body && parser.has_header()) {
            const reading before = std::exchange(wanted, message.on_body(reply));
            if (wanted != reading::prelude && std::exchange(in_prelude, false)) {
                stream.begin(limit, silence);
            }
            if (wanted == reading::finished && before <= reading::more) {
                stream.begin(std::chrono::seconds(1));
            }
        }
        more = more && drained && wanted != reading::abandoned;
    }
    stream.rest();
    idle_since_ = std::chrono::steady_clock::now();
    dead_ = !parser.has_heard() && !stream.has_timed_out() &&
            (!sent || idle_since_ - sent_at <= time_to_notice_close + (2 * stream.round_trip()));
    reusable_ = sent && !stream.has_failed() && parser.keeps_alive() && !stream.has_unparsed();
    if (!drained || parser.is_done() || wanted > reading::more) {
        co_return drained;
    }
    if (in_prelude && stream.has_timed_out()) {
        co_return stream.conclude("no first token");
    }
    co_return stream.conclude(parser.has_heard() ? "the reply was cut off" : "no reply");
}

bool connection::is_stale() {
    // A close that is so fresh might as well be on its way, so the look is not worth its system
    // call.
    constexpr duration moment = std::chrono::milliseconds(2);
    // What waits on one that has had no reply yet is most likely TLS's session tickets.
    const duration unwatched = used_ ? moment : std::chrono::seconds(2);
    const duration idle = std::chrono::steady_clock::now() - idle_since_;
    return idle > options_->keep_idle_for ||
           (idle > unwatched && state_->stream.has_ended_while_idle());
}

} // namespace reprise::http
