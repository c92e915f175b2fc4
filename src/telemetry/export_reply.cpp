// SPDX-License-Identifier: BSL-1.0

#include "telemetry/export_reply.hpp"

#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

std::uint64_t take_varint(std::string_view& rest) {
    std::uint64_t number = 0;
    for (unsigned shift = 0; shift < 64 && !rest.empty(); shift += 7) {
        const auto byte = static_cast<unsigned char>(rest.front());
        rest.remove_prefix(1);
        number |= std::uint64_t{byte & 0x7FU} << shift;
        if (byte < 0x80) {
            break;
        }
    }
    return number;
}

struct proto_field {
    std::uint64_t number = 0;
    std::string_view bytes;
};

/// The value of a field of a protobuf message; zero and empty if it is absent.
proto_field find_proto_field(std::string_view message, unsigned wanted) {
    while (!message.empty()) {
        const std::uint64_t key = take_varint(message);
        const std::uint64_t wire_type = key & 7U;
        const std::uint64_t fixed_size = wire_type == 1 ? 8 : 4;
        proto_field field;
        if (wire_type == 0) {
            field.number = take_varint(message);
        } else {
            const std::uint64_t size = wire_type == 2 ? take_varint(message) : fixed_size;
            field.bytes = message.substr(0, size);
            message.remove_prefix(field.bytes.size());
        }
        if (key >> 3U == wanted) {
            return field;
        }
    }
    return {};
}

} // namespace

rejected_spans read_export_reply(const http::response& reply) {
    constexpr double most = 1e15;
    if (const auto body = text::read_sent_json(reply.body).value) {
        const auto either = [](text::json_view holder, const char* name, const char* in_proto) {
            return holder[name] ? holder[name] : holder[in_proto];
        };
        const auto partial = either(*body, "partialSuccess", "partial_success");
        const auto count = either(partial, "rejectedSpans", "rejected_spans");
        const double number =
            count.number().value_or(text::parse_number(count.string()).value_or(0));
        return {static_cast<std::int64_t>(std::clamp(number, 0.0, most)),
                std::string(either(partial, "errorMessage", "error_message").string())};
    }
    if (!text::contains(text::lower(reply.header("content-type")), "protobuf")) {
        return {};
    }
    const auto partial = find_proto_field(reply.body, 1).bytes;
    return {
        std::max<std::int64_t>(static_cast<std::int64_t>(find_proto_field(partial, 1).number), 0),
        std::string(find_proto_field(partial, 2).bytes)};
}

} // namespace reprise::detail
