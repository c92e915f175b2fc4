// SPDX-License-Identifier: BSL-1.0

// The few messages of OTLP that are needed, written by field number, so that users need not link
// protobuf. The tests decode them with the published definition.

#include <reprise/version.hpp>

#include "telemetry/span.hpp"
#include "text/utf8.hpp"

#include <bit>

namespace reprise::detail {
namespace {

class proto_message {
public:
    proto_message& integer(unsigned field, std::uint64_t value) {
        varint(field << 3U);
        varint(value);
        return *this;
    }

    proto_message& fixed(unsigned field, std::uint64_t value) {
        varint(field << 3U | 1U);
        for (unsigned shift = 0; shift < 64; shift += 8) {
            encoded += static_cast<char>(value >> shift);
        }
        return *this;
    }

    proto_message& time(unsigned field, wall_time moment) {
        return fixed(field,
                     static_cast<std::uint64_t>(duration(moment.time_since_epoch()).count()));
    }

    proto_message& string(unsigned field, std::string_view value) {
        return bytes(field, text::to_valid_utf8(value));
    }

    proto_message& id(unsigned field, std::string_view digits) {
        std::string raw;
        for (; digits.size() >= 2; digits.remove_prefix(2)) {
            raw += static_cast<char>(std::stoi(std::string(digits.substr(0, 2)), nullptr, 16));
        }
        return raw.empty() ? *this : bytes(field, raw);
    }

    proto_message& child(unsigned field, const proto_message& inner) {
        return bytes(field, inner.encoded);
    }

    proto_message& attributes(unsigned field, const json::object& all) {
        for (const auto& entry : all) {
            child(field, proto_message().string(1, entry.key()).child(2, any(entry.value())));
        }
        return *this;
    }

    std::string encoded;

private:
    static proto_message any(const json::value& value) {
        if (value.is_array()) {
            proto_message list;
            for (const auto& element : value.get_array()) {
                list.child(1, any(element));
            }
            return proto_message().child(5, list);
        }
        if (value.is_string()) {
            return proto_message().string(1, value.get_string());
        }
        if (value.is_bool()) {
            return proto_message().integer(2, value.get_bool() ? 1 : 0);
        }
        return value.is_int64()
                   ? proto_message().integer(3, static_cast<std::uint64_t>(value.get_int64()))
                   : proto_message().fixed(4,
                                           std::bit_cast<std::uint64_t>(value.to_number<double>()));
    }

    proto_message& bytes(unsigned field, std::string_view value) {
        varint(field << 3U | 2U);
        varint(value.size());
        encoded += value;
        return *this;
    }

    void varint(std::uint64_t value) {
        for (; value >= 0x80; value >>= 7U) {
            encoded += static_cast<char>(value | 0x80U);
        }
        encoded += static_cast<char>(value);
    }
};

proto_message span_as_protobuf(const span& one) {
    proto_message made;
    made.id(1, one.trace_id).id(2, one.id).id(4, one.parent_id).string(5, one.name);
    made.integer(6, one.is_client ? 3 : 1).time(7, one.start).time(8, one.end);
    made.attributes(9, one.attributes);
    for (const auto& event : one.events) {
        made.child(11, proto_message()
                           .time(1, event.at)
                           .string(2, event.name)
                           .attributes(3, event.attributes));
    }
    if (!one.error.empty()) {
        made.child(15, proto_message().string(2, one.error).integer(3, 2));
    }
    return made;
}

} // namespace

std::string to_otlp_protobuf(const json::object& resource, std::span<const span> spans) {
    proto_message of_scope;
    of_scope.child(1, proto_message().string(1, "reprise").string(2, REPRISE_VERSION_STRING));
    for (const auto& one : spans) {
        of_scope.child(2, span_as_protobuf(one));
    }
    proto_message of_resource;
    of_resource.child(1, proto_message().attributes(1, resource)).child(2, of_scope);
    return proto_message().child(1, of_resource).encoded;
}

} // namespace reprise::detail
