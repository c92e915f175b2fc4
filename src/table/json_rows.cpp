// SPDX-License-Identifier: BSL-1.0

#include "table/row_readers.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"

#include <array>
#include <set>
#include <utility>

namespace reprise::detail {
namespace {

/// With null for the numbers that Python writes and JSON lacks.
std::string without_non_numbers(std::string_view source) {
    constexpr std::array<std::string_view, 3> words{"NaN", "Infinity", "-Infinity"};
    std::string strict;
    for (bool in_string = false; !source.empty();) {
        const auto* const word = std::ranges::find_if(
            words, [&](std::string_view one) { return !in_string && source.starts_with(one); });
        const std::size_t length = in_string && source[0] == '\\' && source.size() > 1 ? 2 : 1;
        in_string = in_string != (source[0] == '"');
        strict += word != words.end() ? "null" : source.substr(0, length);
        source.remove_prefix(word != words.end() ? word->size() : length);
    }
    return strict;
}

class item_parser {
public:
    explicit item_parser(const row_origin& origin) : origin_(&origin) {}

    json::value parse(std::string_view source, int line) {
        origin_->begin_row(line, false);
        auto reading = text::read_json(source);
        std::string strict;
        if (!reading.value && text::contains_any(source, {"NaN", "Infinity"})) {
            source = strict = without_non_numbers(source);
            reading = text::read_json(source);
            if (reading.value && !std::exchange(has_noted_, true)) {
                origin_->note(line, "NaN and Infinity are not JSON, and are read as null");
            }
        }
        if (!reading.value) {
            origin_->fail(
                line + static_cast<int>(std::ranges::count(source.substr(0, reading.offset), '\n')),
                "bad JSON: " + reading.error);
        }
        return std::move(*reading.value);
    }

private:
    const row_origin* origin_;
    bool has_noted_ = false;
};

/// Takes the text of one value by its brackets and quotes; the parser judges the rest.
std::string take_value(text_reader& reader) {
    const int line = reader.line();
    std::string source;
    std::size_t depth = 0;
    bool in_string = false;
    for (int c = reader.peek(); c != text_reader::end && depth <= text::max_json_depth;
         c = reader.peek()) {
        if (!in_string && depth == 0 && !source.empty() &&
            (c == ',' || c == ']' || c == '}' || text::is_space(static_cast<char>(c)))) {
            break;
        }
        reader.limit_size((source += static_cast<char>(reader.get())).size(), line);
        if (in_string && c == '\\') {
            source += static_cast<char>(reader.get());
        } else if (c == '"') {
            in_string = !in_string;
        } else if (!in_string && (c == '[' || c == '{')) {
            ++depth;
        } else if (!in_string && (c == ']' || c == '}') && depth > 0) {
            --depth;
        }
        if ((in_string && c == '\n') ||
            (!in_string && depth == 0 && (c == '"' || c == ']' || c == '}'))) {
            break;
        }
    }
    return source;
}

/// Walks a document without holding it, knowing at each value which segments may match next.
class path_walker {
public:
    using positions = std::set<std::size_t>;

    path_walker(const std::vector<path_segment>& path, item_parser& parser,
                const row_consumer& consume)
        : path_(&path), parser_(&parser), consume_(&consume) {}

    /// Whether the path led anywhere, if only to an empty list.
    bool reached = false;

    void walk(text_reader& reader, positions active, std::size_t depth) {
        reader.skip_space();
        const int line = reader.line();
        if (depth > text::max_json_depth) {
            reader.fail(line, "bad JSON: nested deeper than the limit of 128 levels");
        }
        const bool chosen = active.erase(path_->size()) > 0;
        const bool container = reader.peek() == '[' || reader.peek() == '{';
        // A path that names a list, as `$.items` does, means its elements.
        const bool spread =
            chosen && reader.peek() == '[' && (path_->empty() || path_->back().name);
        reached = reached || chosen ||
                  (container && active.contains(path_->size() - 1) && !path_->back().name &&
                   !path_->back().index);
        if (container && (!chosen || spread)) {
            walk_container(reader, active, spread, depth);
            return;
        }
        std::string source = take_value(reader);
        json::value value = parser_->parse(source, line);
        if (chosen) {
            (*consume_)(std::move(value));
        }
        if (container && !active.empty()) {
            text_reader inner(std::move(source), reader.name(), line);
            walk_container(inner, active, false, depth);
        }
    }

private:
    static void expect(text_reader& reader, char wanted, std::string_view what) {
        reader.skip_space();
        if (reader.peek() != wanted) {
            reader.fail(
                reader.line(),
                text::concat(
                    "bad JSON: expected ", what,
                    reader.peek() == text_reader::end
                        ? ", but the file ends"
                        : text::concat(" at '", text::printable(reader.look_ahead(16)), "'")));
        }
        reader.get();
        reader.skip_space();
    }

    void walk_container(text_reader& reader, const positions& active, bool spread,
                        std::size_t depth) {
        const bool object = reader.get() == '{';
        const char closer = object ? '}' : ']';
        reader.skip_space();
        for (std::size_t index = 0; reader.peek() != closer; ++index) {
            if (index > 0) {
                expect(reader, ',', object ? "',' or '}'" : "',' or ']'");
            }
            std::optional<std::string> key;
            if (object) {
                if (reader.peek() != '"') {
                    expect(reader, '"', "a key in quotes");
                }
                key = parser_->parse(take_value(reader), reader.line()).as_string();
                expect(reader, ':', "':'");
            }
            positions next = advance(active, key, index);
            if (spread) {
                const int line = reader.line();
                (*consume_)(parser_->parse(take_value(reader), line));
            } else {
                walk(reader, std::move(next), depth + 1);
            }
            reader.skip_space();
        }
        reader.get();
    }

    positions advance(const positions& active, const std::optional<std::string>& key,
                      std::size_t index) const {
        positions next;
        for (const auto position : active) {
            const auto& segment = (*path_)[position];
            if (segment.at_any_depth) {
                next.insert(position);
            }
            if (segment.name ? segment.name == key
                             : !segment.index || (!key && segment.index == index)) {
                next.insert(position + 1);
            }
        }
        return next;
    }

    const std::vector<path_segment>* path_;
    item_parser* parser_;
    const row_consumer* consume_;
};

} // namespace

void read_json_lines(text_reader& reader, const row_origin& origin, const row_consumer& consume) {
    item_parser parser(origin);
    while (reader.peek() != text_reader::end) {
        const int line = reader.line();
        const std::string taken = reader.take_line();
        // Files that were joined keep their byte-order marks.
        const auto source = text::trim(
            std::string_view(taken).substr(taken.starts_with(text::byte_order_mark) ? 3 : 0));
        if (!source.empty()) {
            consume(parser.parse(source, line));
        }
    }
}

void read_json_rows(text_reader& reader, const std::optional<std::vector<path_segment>>& path,
                    const row_origin& origin, const row_consumer& consume) {
    const std::vector<path_segment> root;
    item_parser parser(origin);
    path_walker walker(path ? *path : root, parser, consume);
    reader.skip_space();
    const bool is_list = reader.peek() == '[';
    for (bool first = true; reader.peek() != text_reader::end; first = false, reader.skip_space()) {
        const int line = reader.line();
        if (is_list && !first) {
            reader.fail(line, "there is more after the JSON array; for one item on each line, name "
                              "the file .jsonl");
        }
        if (path || is_list) {
            walker.walk(reader, {0}, 0);
            continue;
        }
        json::value item = parser.parse(take_value(reader), line);
        reader.skip_space();
        if (first && reader.peek() == text_reader::end) {
            read_lone_object(std::move(item), origin, consume);
        } else {
            consume(std::move(item));
        }
    }
    if (path && !walker.reached) {
        reader.fail(1, "the json_path matches nothing in this file");
    }
}

} // namespace reprise::detail
