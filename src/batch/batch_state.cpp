// SPDX-License-Identifier: BSL-1.0

#include "batch/batch_state.hpp"

#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/require.hpp"

#include <charconv>

namespace reprise::detail {
namespace {

constexpr std::int64_t state_version = 1;

void expect_sound(bool holds) {
    if (!holds) {
        throw std::runtime_error("the stored state of the batches is damaged, or was written by "
                                 "another version of Reprise");
    }
}

/// Runs of neighbours with equal histories: the first number, the length and the failures of each.
json::array pack_members(const std::vector<batch_member>& members) {
    json::array runs;
    for (std::size_t first = 0, end = 1; first < members.size(); first = end++) {
        while (end < members.size() && members[end].number == members[end - 1].number + 1 &&
               members[end].failures == members[first].failures) {
            ++end;
        }
        runs.emplace_back(members[first].number);
        runs.emplace_back(end - first);
        runs.emplace_back(members[first].failures);
    }
    return runs;
}

std::vector<batch_member> unpack_members(std::span<const json::value> runs) {
    constexpr std::int64_t longest_run = 10'000'000;
    expect_sound(!runs.empty() && runs.size() % 3 == 0);
    std::vector<batch_member> members;
    for (std::size_t at = 0; at < runs.size(); at += 3) {
        const auto first = text::json_view(runs[at]).integer();
        const auto length = text::json_view(runs[at + 1]).integer();
        const auto failures = text::json_view(runs[at + 2]).integer();
        expect_sound(length > 0 && length <= longest_run && failures >= 0 &&
                     first <= INT64_MAX - (length - 1) &&
                     first > (members.empty() ? -1 : members.back().number));
        for (std::int64_t step = 0; step < length; ++step) {
            members.push_back({first + step, static_cast<std::size_t>(failures)});
        }
    }
    return members;
}

template <class Enum>
Enum stored_enum(text::json_view stored, Enum last) {
    expect_sound(stored.integer() >= 0 && stored.integer() <= static_cast<std::int64_t>(last));
    return static_cast<Enum>(stored.integer());
}

submission stored_submission(text::json_view stored) {
    submission sent;
    sent.members = unpack_members(stored["members"].elements());
    sent.intent.tag = stored["tag"].string();
    sent.intent.handle = stored["handle"].string();
    sent.intent.records = sent.members.size();
    sent.cursor_before = stored["cursor_before"].integer();
    sent.id = stored["id"].string();
    sent.reserved = stored["reserved"].integer();
    sent.known = stored_enum(stored["known"], submission::proof::guessed);
    for (const text::json_view id : stored["ruled_out"].elements()) {
        sent.ruled_out.emplace_back(id.string());
    }
    return sent;
}

} // namespace

std::string submission::custom_id(std::int64_t number) const {
    return text::concat(intent.tag, "-", std::to_string(number));
}

std::optional<std::size_t> submission::index_of(std::string_view wanted) const {
    const auto digits = wanted.substr(wanted.rfind('-') + 1);
    std::int64_t number = -1;
    std::from_chars(digits.data(), digits.data() + digits.size(), number);
    const auto found = std::ranges::lower_bound(members, number, {}, &batch_member::number);
    if (found == members.end() || custom_id(found->number) != wanted) {
        return std::nullopt;
    }
    return static_cast<std::size_t>(found - members.begin());
}

void batch_state::remove(const submission& done, bool rewind) {
    // Behind a later batch, the records must wait for the next round.
    if (rewind && cursor == done.members.back().number) {
        cursor = done.cursor_before;
    }
    open.erase(std::ranges::find_if(open, [&](const submission& one) { return &one == &done; }));
}

bool batch_state::excludes(const submission& unsettled, const std::string& id) const {
    return std::ranges::count(unsettled.ruled_out, id) > 0 ||
           std::ranges::any_of(open, [&](const submission& one) {
               return one.id == id && one.known == submission::proof::certain;
           });
}

std::string batch_state::to_text() const {
    json::array all;
    for (const auto& sent : open) {
        auto& one = all.emplace_back(nullptr).emplace_object();
        one["tag"] = sent.intent.tag;
        one["handle"] = sent.intent.handle;
        one["cursor_before"] = sent.cursor_before;
        one["id"] = sent.id;
        one["reserved"] = sent.reserved;
        one["known"] = static_cast<int>(sent.known);
        one["ruled_out"] = json::array(sent.ruled_out.begin(), sent.ruled_out.end());
        one["members"] = pack_members(sent.members);
    }
    json::object stored;
    stored["version"] = state_version;
    stored["model"] = model;
    stored["phase"] = static_cast<int>(phase);
    stored["round"] = round;
    stored["cursor"] = cursor;
    stored["began_ms"] = began_ms;
    stored["open"] = std::move(all);
    return to_json_text(std::move(stored));
}

bool batch_state::has_open(std::string_view stored) {
    const json::value document = text::read_json(stored).value.value_or(json::value());
    return !text::json_view(document)["open"].elements().empty();
}

std::int64_t batch_state::reserved_in(std::string_view stored) {
    const json::value document = text::read_json(stored).value.value_or(json::value());
    std::int64_t sum = 0;
    for (const text::json_view sent : text::json_view(document)["open"].elements()) {
        sum += sent["reserved"].integer();
    }
    return sum;
}

std::string batch_state::model_in(std::string_view stored) {
    const json::value document = text::read_json(stored).value.value_or(json::value());
    return std::string(text::json_view(document)["model"].string());
}

batch_state batch_state::from_text(std::string_view stored, const std::string& model) {
    batch_state state;
    state.model = model;
    if (stored.empty()) {
        return state;
    }
    const json::value document = text::read_json(stored).value.value_or(json::value());
    const text::json_view fields(document);
    expect_sound(fields["version"].integer() == state_version && fields["open"].is_array());
    state.phase = stored_enum(fields["phase"], batch_phase::reprompt);
    state.round = static_cast<int>(fields["round"].integer());
    state.cursor = fields["cursor"].integer();
    state.began_ms = fields["began_ms"].integer();
    for (const auto& sent : fields["open"].elements()) {
        state.open.push_back(stored_submission(sent));
    }
    require(state.open.empty() || fields["model"].string() == model,
            text::concat("the open batches were sent to ", fields["model"].string(), ", not to ",
                         model, ": retrieve them with that model first"));
    return state;
}

} // namespace reprise::detail
