// SPDX-License-Identifier: BSL-1.0

#include "config/input/item_filter.hpp"

#include <reprise/usage_error.hpp>
#include <reprise/validate/pattern.hpp>

#include "config/input/item_values.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/suggestion.hpp"
#include "text/utf8.hpp"

#include <map>
#include <utility>

namespace reprise::config {
namespace {

using condition = std::function<bool(const json::value&)>;
using text::json_view;

/// Unordered also where the two are of different types.
std::partial_ordering order_of(const json::value& found, const json::value& given) {
    if (given.is_number()) {
        const auto number = number_in(found);
        if (!number && is_formatted_number(found)) {
            refuse_number("filter", found);
        }
        return number ? *number <=> number_in(given).value_or(0) : std::partial_ordering::unordered;
    }
    return given.is_string() && json_view(found).is_string()
               ? json_view(found).string() <=> json_view(given).string()
               : std::partial_ordering::unordered;
}

bool is_same(const json::value& found, const json::value& given) {
    if (given.is_bool() && found.is_string()) {
        return text::equal_ignoring_case(found.get_string(), given.get_bool() ? "true" : "false");
    }
    return given.is_bool() || given.is_null() ? found == given : std::is_eq(order_of(found, given));
}

condition comparison(std::string_view sign, const json::value& given) {
    if (text::is_one_of(sign, {"==", "=", "!="})) {
        return [given, wanted = sign != "!="](const auto& found) {
            return is_same(found, given) == wanted;
        };
    }
    return [given, below = sign[0] == '<', or_equal = sign.size() == 2](const auto& found) {
        const auto order = order_of(found, given);
        if (given.is_number() && order == std::partial_ordering::unordered &&
            std::ranges::any_of(json_view(found).string(), text::is_digit)) {
            refuse_number("filter", found); // Such as `5 kg`.
        }
        return (below ? std::is_lt(order) : std::is_gt(order)) || (or_equal && std::is_eq(order));
    };
}

condition text_test(std::string_view name, const std::string& part) {
    if (name == "matches") {
        return [wanted = pattern(part)](json_view found) {
            const match result = found.is_string() ? wanted.search(found.string()) : match::no;
            if (result == match::too_costly) {
                throw usage_error("filter: the search for " + wanted.expression() +
                                  " was given up");
            }
            return result == match::yes;
        };
    }
    if (name == "contains") {
        return [part](json_view found) {
            return found.is_string() ? text::contains(found.string(), part)
                                     : std::ranges::any_of(found.elements(), [&](json_view one) {
                                           return one.is_string() && one.string() == part;
                                       });
        };
    }
    return [part, at_start = name == "starts_with"](json_view found) {
        return found.is_string() &&
               (at_start ? found.string().starts_with(part) : found.string().ends_with(part));
    };
}

condition length_test(double wanted) {
    return [wanted](json_view found) {
        const std::size_t length = text::count_characters(found.string()) +
                                   found.elements().size() + found.members().size();
        return (found.is_string() || found.is_array() || found.is_object()) &&
               static_cast<double>(length) == wanted;
    };
}

const std::map<std::string_view, condition>& type_tests() {
    static const std::map<std::string_view, condition> tests{
        {"is_null", [](json_view found) { return !found; }},
        {"is_not_null", [](json_view found) { return static_cast<bool>(found); }},
        {"is_number", [](json_view found) { return found.number().has_value(); }},
        {"is_string", [](json_view found) { return found.is_string(); }},
        {"is_bool", [](const json::value& found) { return found.is_bool(); }},
        {"is_array", [](json_view found) { return found.is_array(); }},
        {"is_object", [](json_view found) { return found.is_object(); }}};
    return tests;
}

class filter_parser {
public:
    explicit filter_parser(std::string_view expression) : whole_(expression), rest_(expression) {}

    item_filter parse() && {
        condition all = joined(false, 0);
        if (!text::trim(rest_).empty()) {
            refuse("&&, || or the end (put text with spaces in quotes)");
        }
        return {std::move(all), std::move(fields_), std::move(number_fields_),
                std::move(optional_fields_)};
    }

private:
    [[noreturn]] void refuse(std::string_view wanted) {
        skip_space();
        throw std::invalid_argument(text::concat(
            "expected ", wanted, " at character ", std::to_string(whole_.size() - rest_.size() + 1),
            ", found ", rest_.empty() ? "the end" : text::concat("'", text::clip(rest_, 40), "'")));
    }

    void skip_space() {
        rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n\v\f"), rest_.size()));
    }

    /// A word must be whole, and may be in any case.
    bool take(std::string_view token) {
        skip_space();
        const auto next = rest_.substr(std::min(token.size(), rest_.size()), 1);
        const bool is_there =
            text::equal_ignoring_case(rest_.substr(0, token.size()), token) &&
            (!text::is_alpha(token[0]) || text::contains(" \t\r\n\v\f([!'\"", next));
        rest_.remove_prefix(is_there ? token.size() : 0);
        return is_there;
    }

    void expect(std::string_view token) {
        if (!take(token)) {
            refuse(text::concat("'", token, "'"));
        }
    }

    bool is_at_quote() {
        skip_space();
        return rest_.starts_with('\'') || rest_.starts_with('"');
    }

    /// In quotes, a backslash is plain but before the quote, so that expressions stay as written.
    std::string take_text(std::string_view what, std::string_view ends) {
        if (!is_at_quote()) {
            const auto bare =
                rest_.substr(0, rest_.find_first_of(text::concat(" \t\r\n\v\f(),&|'\"", ends)));
            if (bare.empty()) {
                refuse(what);
            }
            rest_.remove_prefix(bare.size());
            return std::string(bare);
        }
        std::string taken;
        for (std::size_t at = 1; at < rest_.size(); ++at) {
            if (rest_[at] == rest_[0]) {
                rest_.remove_prefix(at + 1);
                return taken;
            }
            const auto next = rest_.substr(at + 1, 1);
            if (rest_[at] == '\\' && (next == "\\" || next == rest_.substr(0, 1))) {
                taken += next == "\\" ? "\\" : "";
                ++at;
            }
            taken += rest_[at];
        }
        refuse("a closing quote for the text");
    }

    json::value take_value() {
        const bool is_quoted = is_at_quote();
        const std::string word = take_text("a value", "[]<>=!");
        if (!is_quoted && text::is_one_of(word, {"true", "false", "null"})) {
            tests_for_null_ = tests_for_null_ || word == "null";
            return word == "null" ? json::value() : json::value(word == "true");
        }
        const auto number = is_quoted ? std::nullopt : text::parse_number(word);
        const auto exact = number ? text::read_json(word).value : std::nullopt;
        has_taken_number_ = has_taken_number_ || number;
        if (exact && exact->is_number()) {
            return *exact;
        }
        return number ? json::value(*number) : json::value(word);
    }

    std::string take_field() { return take_text("a field", "<>=!"); }

    condition of_field(std::string field, condition test) {
        fields_.push_back(field);
        if (std::exchange(has_taken_number_, false)) {
            number_fields_.push_back(field);
        }
        if (std::exchange(tests_for_null_, false)) {
            optional_fields_.push_back(field);
        }
        return [field = std::move(field), test = std::move(test)](const json::value& item) {
            static const json::value missing;
            const json::value* found = field_of_item(item, field);
            return test(found != nullptr ? *found : missing);
        };
    }

    condition joined(bool needs_all, int depth) {
        std::vector<condition> parts;
        for (bool more = true; more;) {
            parts.push_back(needs_all ? single(depth) : joined(true, depth));
            more = needs_all ? take("&&") || take("and") : take("||") || take("or");
        }
        return [parts = std::move(parts), needs_all](const json::value& item) {
            const auto holds = [&](const condition& part) { return part(item); };
            return needs_all ? std::ranges::all_of(parts, holds)
                             : std::ranges::any_of(parts, holds);
        };
    }

    condition single(int depth) {
        if (depth > max_filter_depth) {
            throw std::invalid_argument(text::concat("this nests deeper than the limit of ",
                                                     std::to_string(max_filter_depth)));
        }
        if (take("!")) {
            return std::not_fn(single(depth + 1));
        }
        if (take("(")) {
            condition inner = joined(false, depth + 1);
            expect(")");
            return inner;
        }
        std::string first = take_field();
        return take("(") ? call(first) : of_field(std::move(first), test_after_field());
    }

    condition test_after_field() {
        for (const std::string_view sign : {"==", "!=", "<=", ">=", "=", "<", ">"}) {
            if (take(sign)) {
                return comparison(sign, take_value());
            }
        }
        if (take("matches")) {
            return text_test("matches", take_text("a regular expression", ""));
        }
        if (!take("in")) {
            refuse("==, !=, <, <=, >, >=, in or matches");
        }
        expect("[");
        std::vector<json::value> choices;
        for (bool more = !take("]"); more; more = !take("]")) {
            if (!choices.empty()) {
                expect(",");
            }
            choices.push_back(take_value());
        }
        return [choices = std::move(choices)](const json::value& found) {
            return std::ranges::any_of(choices,
                                       [&](const auto& one) { return is_same(found, one); });
        };
    }

    condition call(const std::string& name) {
        std::vector<std::string_view> known{"contains", "starts_with", "ends_with", "matches",
                                            "length"};
        for (const auto& test : type_tests()) {
            known.push_back(test.first);
        }
        if (std::ranges::count(known, name) == 0) {
            throw std::invalid_argument(text::concat("unknown function '", text::clip(name, 40),
                                                     "'", text::suggestion(name, known)));
        }
        std::string field = take_field();
        condition test;
        if (type_tests().contains(name)) {
            test = type_tests().at(name);
            tests_for_null_ = name.ends_with("_null");
        } else if (name == "length") {
            expect(",");
            const auto before = rest_;
            const std::string count = take_text("a length", "");
            if (!text::all_digits(count)) {
                rest_ = before;
                refuse("a length");
            }
            test = length_test(text::parse_number(count).value_or(-1));
        } else {
            expect(",");
            test = text_test(name, take_text("a text", ""));
        }
        expect(")");
        return of_field(std::move(field), std::move(test));
    }

    std::string_view whole_;
    std::string_view rest_;
    std::vector<std::string> fields_;
    std::vector<std::string> number_fields_;
    std::vector<std::string> optional_fields_;
    // Of the comparison that is being read.
    bool has_taken_number_ = false;
    bool tests_for_null_ = false;
};

} // namespace

item_filter parse_filter(std::string_view expression) {
    if (expression.size() > max_filter_size) {
        throw std::invalid_argument("this is longer than the limit of 64 KiB");
    }
    return filter_parser(expression).parse();
}

} // namespace reprise::config
