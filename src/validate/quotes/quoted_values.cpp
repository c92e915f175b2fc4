// SPDX-License-Identifier: BSL-1.0

#include "validate/quotes/quoted_values.hpp"

#include "text/json/json_view.hpp"
#include "text/require.hpp"
#include "text/suggestion.hpp"
#include "text/utf8.hpp"
#include "validate/json_values.hpp"
#include "validate/quotes/find_passage.hpp"

#include <map>
#include <numeric>
#include <set>

namespace reprise {

quote_rule::quote_rule(std::vector<std::string> its_fields, bool is_distinct)
    : fields(std::move(its_fields)), distinct(is_distinct) {}

namespace detail {
namespace {

/// Follows keys through a schema, whichever of its subschemas applies.
struct declaration_search {
    const json::value* root;
    std::set<std::pair<const json::value*, std::size_t>> visited{};
    std::vector<std::string_view> others{}; ///< The fields that stand where the keys end.
    std::string_view unknown{};

    bool finds(text::json_view schema, std::string_view keys) {
        if (keys.empty() || !schema.is_object() ||
            !visited.emplace(schema.get(), keys.size()).second) {
            return keys.empty();
        }
        bool is_known = false;
        for (const auto& field : schema["properties"].members()) {
            const auto rest = keys_inside(keys, field.key());
            if (rest && finds(field.value(), *rest)) {
                return true;
            }
            is_known = is_known || rest;
        }
        const auto allows = schema["additionalProperties"];
        if (!is_known && !allows.is_true() && !allows.is_object()) {
            add_field_names(schema, others);
            unknown = keys.substr(0, keys.find('.'));
        }
        const auto has_it = [&](text::json_view part) { return finds(part, keys); };
        const json::value* target = local_reference(*root, schema["$ref"].string());
        return (target != nullptr && has_it(*target)) ||
               std::ranges::any_of(
                   std::array{"allOf", "anyOf", "oneOf", "items", "prefixItems", "then", "else"},
                   [&](const char* keyword) {
                       return has_it(schema[keyword]) ||
                              std::ranges::any_of(schema[keyword].elements(), has_it);
                   });
    }
};

void collect(json::value& value, std::string_view keys, const quoted_value& at,
             std::vector<quoted_value>& found) {
    if (value.is_array()) {
        for (std::size_t i = 0; i < value.get_array().size(); ++i) {
            collect(value.get_array()[i], keys,
                    {nullptr, text::concat(at.path, "[", std::to_string(i), "]"), at.field, at.top},
                    found);
        }
    } else if (value.is_object()) {
        for (auto& member : value.get_object()) {
            if (const auto rest = keys_inside(keys, member.key())) {
                collect(member.value(), *rest,
                        {nullptr, member_path(at.path, member.key()), at.field,
                         at.path == "$" ? std::string(member.key()) : at.top},
                        found);
            }
        }
    } else if (value.is_string() || value.is_number()) {
        // One that stands where an object was expected is held to the rule too.
        found.push_back({&value, at.path, at.field, at.top});
    }
}

/// `1250.5` stands in the text as `1,250.50`.
std::vector<text_range> places_of_number(const split_text& source, const json::value& number,
                                         std::size_t most) {
    const std::string written = to_json_text(number);
    std::vector<text_range> places;
    for (std::size_t i = 0; i < source.units.size() && places.size() < most; ++i) {
        if (source.units[i].is != text_unit::kind::figure) {
            continue;
        }
        std::string digits(source.folded_at(i));
        for (auto comma = digits.find(','); comma != std::string::npos; comma = digits.find(',')) {
            const bool is_grouping =
                std::min(digits.find_first_of(".,", comma + 1), digits.size()) == comma + 4;
            digits.replace(comma, 1, is_grouping ? "" : ".");
        }
        constexpr std::size_t exact_digits = 15; // In a double.
        if (digits == written || (digits.size() <= exact_digits &&
                                  text::parse_number(digits) == text::json_view(number).number())) {
            places.push_back(source.units[i].bytes);
        }
    }
    return places;
}

/// Gives each value one of its places, and if it can, one that no other value has.
class place_assigner {
public:
    place_assigner(std::vector<quoted_value>& values, bool is_distinct)
        : values_(&values), is_distinct_(is_distinct) {}

    void assign(const std::vector<std::vector<text_range>>& places) {
        std::vector<std::size_t> order(places.size());
        std::iota(order.begin(), order.end(), std::size_t{0});
        std::erase_if(order, [&](std::size_t i) { return places[i].empty(); });
        // Those with the least choice go first.
        std::ranges::sort(order, {}, [&](std::size_t i) {
            return std::tuple(places[i].size(), places[i].front().size(), i);
        });
        for (const std::size_t i : order) {
            const auto free = std::ranges::find_if(
                places[i], [&](text_range place) { return rival_at(place) == nullptr; });
            quoted_value& own = (*values_)[i];
            own.place = free != places[i].end() ? *free : places[i].front();
            if (free != places[i].end()) {
                taken_[free->begin] = &own;
            } else if (is_distinct_) {
                blame(own, *rival_at(*own.place));
            }
        }
    }

private:
    quoted_value* rival_at(text_range place) const {
        const auto after = taken_.lower_bound(place.end);
        return after != taken_.begin() && std::prev(after)->second->place->overlaps(place)
                   ? std::prev(after)->second
                   : nullptr;
    }

    /// A value that holds another has gone too far. Otherwise either may be the wrong one.
    static void blame(quoted_value& one, quoted_value& other) {
        for (const auto& [own, rival] : {std::pair(&one, &other), std::pair(&other, &one)}) {
            if (!rival->place->holds(*own->place) || rival->place == own->place) {
                own->problem = "expected a passage that does not overlap " + rival->path;
            }
        }
    }

    std::vector<quoted_value>* values_;
    bool is_distinct_;
    std::map<std::size_t, quoted_value*> taken_; // By where their places begin.
};

} // namespace

std::string keys_of_quoted(std::string_view field) {
    field.remove_prefix(field.starts_with('$') && text::contains(".[", field.substr(1, 1)) ? 1 : 0);
    const std::string keys = text::replace_all(text::replace_all(field, "[*]", ""), "[]", "");
    return keys.substr(keys.starts_with('.') ? 1 : 0);
}

std::optional<std::string_view> keys_inside(std::string_view keys, std::string_view key) {
    if (keys.empty() || keys == key) {
        return std::string_view();
    }
    return keys.starts_with(key) && keys[key.size()] == '.' && keys.size() > key.size() + 1
               ? std::optional(keys.substr(key.size() + 1))
               : std::nullopt;
}

std::vector<std::string> undeclared_fields(const quote_rule& rule, const json::value& schema) {
    std::vector<std::string> undeclared;
    for (const std::string& field : rule.fields) {
        const std::string keys = keys_of_quoted(field);
        declaration_search search{&schema};
        if (search.finds(schema, keys)) {
            continue;
        }
        require(!text::contains(keys, "["),
                text::concat("cannot quote '", field, "': write [*] for the items of a list"));
        require(search.others.empty(),
                text::concat("cannot quote '", field, "': the schema has no field '",
                             search.unknown, "'", text::suggestion(search.unknown, search.others)));
        undeclared.push_back(field.substr(field.starts_with("$.") ? 2 : 0));
    }
    return undeclared;
}

std::vector<quoted_value> locate_quotes(const quote_rule& rule, const split_text& source,
                                        json::value& answer) {
    std::vector<quoted_value> values;
    for (std::size_t i = 0; i < std::max<std::size_t>(rule.fields.size(), 1); ++i) {
        collect(answer, rule.fields.empty() ? "" : keys_of_quoted(rule.fields[i]),
                {nullptr, "$", i}, values);
    }
    std::set<const json::value*> seen; // Two fields may name one value.
    std::erase_if(values, [&](const quoted_value& one) { return !seen.insert(one.value).second; });
    const std::size_t most = std::min<std::size_t>(values.size() + 16, 1000);
    std::vector<std::vector<text_range>> places;
    for (quoted_value& one : values) {
        const text::json_view written(*one.value);
        places.push_back(written.is_string() ? find_passage(source, written.string(), most)
                                             : places_of_number(source, *one.value, most));
        if (places.back().empty()) {
            one.problem = "expected a passage that is copied exactly from the text";
        } else if (const auto passage = source.at(places.back().front());
                   written.is_string() && passage != written.string()) {
            *one.value = passage;
            one.is_snapped = true;
        }
    }
    place_assigner(values, rule.distinct).assign(places);
    return values;
}

std::vector<quote> quotes_of(const std::vector<quoted_value>& located, const split_text& source) {
    std::map<std::size_t, std::size_t> characters_before;
    for (const quoted_value& one : located) {
        characters_before.insert({{one.place->begin, 0}, {one.place->end, 0}});
    }
    std::pair<std::size_t, std::size_t> last;
    for (auto& [offset, count] : characters_before) {
        count = last.second + text::count_characters(source.at({last.first, offset}));
        last = {offset, count};
    }
    std::vector<quote> quotes;
    quotes.reserve(located.size());
    for (const quoted_value& one : located) {
        quotes.push_back({one.path == "$" ? "output" : one.path.substr(one.path[1] == '.' ? 2 : 1),
                          std::string(source.at(*one.place)), characters_before[one.place->begin],
                          characters_before[one.place->end], one.place->begin, one.is_snapped});
    }
    return quotes;
}

} // namespace detail
} // namespace reprise
