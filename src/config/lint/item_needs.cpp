// SPDX-License-Identifier: BSL-1.0

#include "config/lint/item_needs.hpp"

#include "text/json/json_view.hpp"
#include "text/suggestion.hpp"
#include "text/utf8.hpp"

#include <utility>

namespace reprise::config {
namespace {

/// The names that the items have where `field` first leads nowhere.
class known_fields {
public:
    void take_in(const json::value& item, std::string_view field) {
        auto end = field.size();
        const json::value* holder = nullptr;
        while (holder == nullptr) {
            end = end == 0 ? std::string_view::npos : field.find_last_of(".[", end - 1);
            end = end == std::string_view::npos ? 0 : end;
            holder = detail::find_field(item, field.substr(0, end));
        }
        if (end < depth_) {
            return;
        }
        if (end > std::exchange(depth_, end)) {
            names_.clear();
        }
        missing_ = field.substr(end == 0 ? 0 : end + 1);
        missing_ = missing_.substr(0, missing_.find_first_of(".["));
        for (const auto& member : text::json_view(*holder).members()) {
            if (names_.size() < 100 && std::ranges::count(names_, member.key()) == 0) {
                names_.emplace_back(member.key());
            }
        }
        are_plain_ = are_plain_ && !item.is_structured();
    }

    std::string advice() const {
        if (names_.empty()) {
            return are_plain_ ? "; the items are plain values, so write ${item}, or give the input "
                                "a header"
                              : "";
        }
        const auto near = text::near_word(missing_, {names_.begin(), names_.end()});
        return text::concat(
            "; the fields are: ", text::printable(text::clip(text::join(names_, ", "), 600)),
            near.empty()
                ? ""
                : text::concat("; did you mean '", text::replace_all(near, "\n", "\\n"), "'?"));
    }

private:
    std::vector<std::string> names_;
    std::size_t depth_ = 0; // In the field's text; the item that gets furthest says most.
    std::string_view missing_;
    bool are_plain_ = true;
};

struct field_count {
    std::size_t lacking = 0;
    known_fields known;
};

} // namespace

std::vector<std::string> item_needs::paths() const {
    std::vector<std::string> all;
    std::ranges::transform(fields, std::back_inserter(all),
                           [](const auto& use) { return use.used.field; });
    std::ranges::transform(lookalikes, std::back_inserter(all), &lookalike::field);
    if (reads_whole_item) {
        all.emplace_back("*");
    }
    return all;
}

std::string lookalike_complaint(std::string_view written, std::string_view field) {
    return text::concat(written,
                        " is not a variable, so it would be sent as plain text for every "
                        "item; write ${item",
                        field.empty() ? "" : ".", field, "}");
}

void read_checked(const item_source& items, const item_needs& needs,
                  const std::function<void(std::string_view)>& on_note,
                  const std::function<bool(json::value)>& add) {
    constexpr std::size_t most_examples = 1000;
    const auto object = [&](bool refuses, const std::string& cause) {
        if (refuses) {
            throw usage_error(cause);
        }
        if (on_note) {
            on_note("warning: " + cause);
        }
    };
    std::vector<field_count> counts(needs.fields.size());
    std::size_t total = 0;
    const item_needs::lookalike* mistake = nullptr;
    std::size_t blanks = 0;
    std::string why_blank;
    bool wanted = true;
    items([&](json::value item) {
        ++total;
        for (std::size_t i = 0; i < counts.size(); ++i) {
            const std::string& field = needs.fields[i].used.field;
            if (detail::find_field(item, field) == nullptr &&
                ++counts[i].lacking <= most_examples) {
                counts[i].known.take_in(item, field);
            }
        }
        for (const auto& one : needs.lookalikes) {
            mistake = mistake == nullptr && detail::find_field(item, one.field) != nullptr
                          ? &one
                          : mistake;
        }
        for (const auto& reason_to_skip : needs.reasons_to_skip) {
            if (std::string reason = reason_to_skip(item, nullptr); !reason.empty()) {
                why_blank = blanks++ == 0 ? std::move(reason) : why_blank;
                break;
            }
        }
        wanted = wanted && add(std::move(item));
        return true;
    });
    if (mistake != nullptr) {
        object(true, text::concat(mistake->place, ": ",
                                  lookalike_complaint(mistake->written, mistake->field)));
    }
    for (std::size_t i = 0; i < counts.size(); ++i) {
        const auto& [used, place, is_fatal] = needs.fields[i];
        const std::string about = text::concat(place, ": ${", used.written, "}: ");
        if (total > 0 && counts[i].lacking == total) {
            object((is_fatal && !used.otherwise) || blanks == total,
                   text::concat(about, "no item has this field",
                                used.otherwise ? ", so all take the default" : "",
                                counts[i].known.advice()));
        } else if (counts[i].lacking > 0 && !used.otherwise) {
            object(false,
                   text::concat(about, "this field is missing in ",
                                std::to_string(counts[i].lacking), " of ", std::to_string(total),
                                " items, for which the step will fail; ${", used.written,
                                ":-TEXT} gives a default"));
        }
    }
    if (blanks > 0 && on_note) {
        on_note(text::concat(std::to_string(blanks), " of ", text::count_of(total, "item"),
                             " will skip a step as blank. ", why_blank));
    }
}

} // namespace reprise::config
