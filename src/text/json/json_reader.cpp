// SPDX-License-Identifier: BSL-1.0

#include "text/json/json_reader.hpp"

#include "text/ascii.hpp"
#include "text/json/surrogates.hpp"
#include "text/utf8.hpp"

#include <boost/json/basic_parser_impl.hpp>

#include <charconv>
#include <memory>
#include <vector>

namespace reprise::text {
namespace {

/// Builds a value from the parser's events. Boost's own builder rounds numbers loosely and keeps
/// one of two equal keys in silence.
class exact_builder {
public:
    using error_code = boost::system::error_code;
    using view = json::string_view;

    static constexpr std::size_t max_array_size = json::array::max_size();
    static constexpr std::size_t max_object_size = json::object::max_size();
    static constexpr std::size_t max_string_size = json::string::max_size();
    static constexpr std::size_t max_key_size = json::string::max_size();

    explicit exact_builder(const json::storage_ptr& memory) : root(memory) { open_.reserve(4); }

    json::value root;
    std::string problem;

    static bool on_document_begin(error_code&) { return true; }
    static bool on_document_end(error_code&) { return true; }
    static bool on_comment_part(view, error_code&) { return true; }
    static bool on_comment(view, error_code&) { return true; }
    bool on_array_begin(error_code&) { return open(next_place().emplace_array()); }
    bool on_object_begin(error_code&) { return open(next_place().emplace_object()); }
    bool on_array_end(std::size_t, error_code& error) { return close(error); }
    bool on_object_end(std::size_t, error_code& error) { return close(error); }
    bool on_key_part(view part, std::size_t, error_code&) { return collect(part); }
    bool on_string_part(view part, std::size_t, error_code&) { return collect(part); }
    bool on_number_part(view part, error_code&) { return collect(part); }
    bool on_bool(bool flag, error_code& error) { return add(flag, error); }
    bool on_null(error_code& error) { return add(nullptr, error); }
    bool on_int64(std::int64_t number, view, error_code& error) { return add(number, error); }
    bool on_uint64(std::uint64_t number, view, error_code& error) { return add(number, error); }

    bool on_key(view part, std::size_t, error_code&) {
        container& within = open_.back();
        json::object& members = *within.members;
        if (members.size() == members.capacity()) {
            // Room to spare costs nothing in an arena.
            const std::size_t least = root.storage().is_deallocate_trivial() ? 8 : 4;
            members.reserve(std::max(least, 2 * members.size()));
        }
        const auto [member, is_new] = members.emplace(whole(part), nullptr);
        within.latest = member;
        if (!is_new) {
            within.repeat = std::make_unique<json::value>();
        }
        parts_.clear();
        return true;
    }

    bool on_string(view part, std::size_t, error_code& error) { return add(whole(part), error); }

    bool on_double(double, view part, error_code& error) {
        auto number = read_json_number(parts_.append(part));
        return number ? add(std::move(*number), error)
                      : refuse(concat("the number ", clip(parts_, 40), " is out of range"), error);
    }

private:
    /// An array or an object. It is built in its place, which stays put while it is open.
    struct container {
        explicit container(json::array& begun) noexcept : elements(&begun) {}
        explicit container(json::object& begun) noexcept : members(&begun) {}

        json::array* elements = nullptr;
        json::object* members = nullptr;
        json::key_value_pair* latest = nullptr;
        std::unique_ptr<json::value> repeat; // Takes the value of a key that was there already.
    };

    bool collect(view part) {
        parts_.append(part);
        return true;
    }

    view whole(view last_part) {
        return parts_.empty() ? last_part : view(parts_.append(last_part));
    }

    json::value& next_place() {
        if (open_.empty()) {
            return root;
        }
        container& within = open_.back();
        if (within.elements != nullptr) {
            return within.elements->emplace_back(nullptr);
        }
        return within.repeat ? *within.repeat : within.latest->value();
    }

    template <class Begun>
    bool open(Begun& begun) {
        open_.emplace_back(begun);
        return true;
    }

    bool close(error_code& error) {
        open_.pop_back();
        return end_value(error);
    }

    template <class Content>
    bool add(Content&& content, error_code& error) {
        next_place() = std::forward<Content>(content);
        parts_.clear(); // Only now, as `content` may lie there.
        return end_value(error);
    }

    bool end_value(error_code& error) {
        if (open_.empty() || !open_.back().repeat) {
            return true;
        }
        const auto repeat = std::move(open_.back().repeat);
        const json::key_value_pair& first = *open_.back().latest;
        return first.value() == *repeat ||
               refuse(concat("the key \"", clip(first.key(), 80), "\" appears twice"), error);
    }

    bool refuse(std::string cause, error_code& error) {
        problem = std::move(cause);
        error = json::error::syntax;
        return false;
    }

    std::vector<container> open_;
    std::string parts_;
};

std::string describe_syntax_error(boost::system::error_code error, std::string_view rest,
                                  std::size_t max_depth) {
    if (error == json::error::too_deep) {
        return concat("nested deeper than the limit of ", std::to_string(max_depth), " levels");
    }
    if (error == json::error::incomplete) {
        return "the JSON ends too early";
    }
    const std::string near = printable(clip(rest.substr(0, rest.find('\n')), 24));
    const std::string cause = error ? error.message() : "more text after the JSON value";
    return near.empty() ? cause : concat(cause, " at '", near, "'");
}

template <class Integer>
std::optional<json::value> read_integer(std::string_view literal) {
    Integer number = 0;
    const auto read = std::from_chars(literal.data(), literal.data() + literal.size(), number);
    return read.ec == std::errc() ? std::optional<json::value>(number) : std::nullopt;
}

} // namespace

std::optional<json::value> read_json_number(std::string_view literal) {
    if (!all_digits(literal.substr(literal.starts_with('-') ? 1 : 0))) {
        const auto number = parse_number(literal);
        return number ? std::optional<json::value>(*number) : std::nullopt;
    }
    if (auto number = read_integer<std::int64_t>(literal)) {
        return number;
    }
    if (auto number = read_integer<std::uint64_t>(literal)) {
        return number;
    }
    return json::value(concat(big_integer_mark, literal));
}

json_reading read_json(std::string_view text, json_syntax syntax, const json::storage_ptr& memory) {
    json::parse_options options;
    options.max_depth = syntax.max_depth;
    options.allow_comments = syntax.comments_and_trailing_commas;
    options.allow_trailing_commas = syntax.comments_and_trailing_commas;
    json::basic_parser<exact_builder> parser(options, memory);
    boost::system::error_code error;
    const std::size_t used =
        parser.write_some(false, text.empty() ? "" : text.data(), text.size(), error);
    auto& builder = parser.handler();
    if (!error && used == text.size()) {
        return {std::move(builder.root), {}, used};
    }
    const std::size_t offset = std::min(used, text.size());
    if (builder.problem.empty()) {
        builder.problem = describe_syntax_error(error, text.substr(offset), syntax.max_depth);
    }
    return {std::nullopt, std::move(builder.problem), offset};
}

json_reading read_sent_json(std::string_view text, lone_surrogate halves,
                            const json::storage_ptr& memory) {
    json_reading reading = read_json(text, {}, memory);
    return reading.value || !contains_any(text, {"\\ud", "\\uD"})
               ? std::move(reading)
               : read_json(without_lone_surrogates(text, halves), {}, memory);
}

} // namespace reprise::text
