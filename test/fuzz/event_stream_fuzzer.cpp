// SPDX-License-Identifier: BSL-1.0

// The first byte picks the size of the pieces in which the rest arrives as the body of a reply.

#include "http/event_stream.hpp"
#include "llm/reply/reply_reader.hpp"
#include "property.hpp"

namespace reprise::fuzz {
namespace {

constexpr std::string_view key = "sk-secret";

std::vector<std::string> events_of(std::string_view bytes, std::size_t piece) {
    std::vector<std::string> events;
    http::event_stream stream([&](std::string_view data) { events.emplace_back(data); });
    for (std::size_t at = 0; at < bytes.size(); at += piece) {
        stream.feed(bytes.substr(at, piece));
    }
    stream.finish();
    return events;
}

/// Returns the answer, or the failure's kind and message.
std::string read_reply(const detail::protocol& speaks, const char* content_type,
                       std::string_view bytes, std::size_t piece) {
    detail::endpoint from;
    from.speaks = &speaks;
    from.key = detail::secret(std::string(key));
    std::string passed_on;
    const std::function<void(std::string_view)> on_text = [&](auto more) { passed_on += more; };
    detail::reply_reader reader(from, on_text);
    http::response reply{200, {{"content-type", content_type}}, {}};
    for (std::size_t at = 0; at < bytes.size(); at += piece) {
        reply.body += bytes.substr(at, piece);
        if (reader.read_some(reply) == http::reading::abandoned) {
            break;
        }
    }
    const backend_reply result = reader.finish(reply, wall_time());
    check(result.error || passed_on == result.reply.text, "the pieces add up to the answer");
    check(result.reply.usage.input_tokens >= 0 && result.reply.usage.output_tokens >= 0,
          "no count of tokens is negative");
    std::string told = result.error
                           ? text::concat(to_string(result.error->kind), result.error->message)
                           : result.reply.text;
    check(!text::contains(told, key) && !text::contains(passed_on, key), "the key is hidden");
    return told;
}

void read_in_pieces(std::string_view bytes, std::size_t piece) {
    check(events_of(bytes, piece) == events_of(bytes, bytes.size()),
          "the events do not depend on the pieces");
    for (const auto* speaks :
         {&detail::anthropic_protocol(), &detail::openai_protocol(), &detail::gemini_protocol()}) {
        check(read_reply(*speaks, "text/event-stream", bytes, piece) ==
                  read_reply(*speaks, "text/event-stream", bytes, bytes.size()),
              "the result does not depend on the pieces");
        read_reply(*speaks, "application/json", bytes, bytes.size());
    }
}

} // namespace
} // namespace reprise::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    if (size > 0) {
        reprise::fuzz::read_in_pieces(reprise::fuzz::as_text(data + 1, size - 1),
                                      1 + (std::size_t{data[0]} % 32));
    }
    return 0;
}
