// SPDX-License-Identifier: BSL-1.0

#include "validate/quotes/passage_choices.hpp"

#include "text/ascii.hpp"
#include "text/json/json_writer.hpp"
#include "validate/quotes/resemblance.hpp"

#include <set>
#include <utility>

namespace reprise::detail {
namespace {

// A server tries each alternative of a grammar on each token, so these bound its time.
constexpr std::size_t most_pieces = 2000;
constexpr std::size_t most_passages = 500;

/// Snapping puts back what is changed here.
std::string with_plain_spaces(std::string_view given) {
    std::string plain;
    for (const char c : given) {
        if (static_cast<unsigned char>(c) > ' ') {
            plain += c;
        } else if (!plain.ends_with(' ')) {
            plain += ' ';
        }
    }
    return plain;
}

class passage_chooser {
public:
    passage_chooser(const quote_rule& rule, std::string_view source, json::value answer,
                    std::span<const std::string> asked)
        : rule_(&rule), source_(source), answer_(std::move(answer)), asked_(asked),
          values_(locate_quotes(rule, source_, answer_)), is_free_(source_.units.size(), true) {
        for (const quoted_value& one : values_) {
            const text_range run = source_.units_in(one.place.value_or(text_range()));
            if (!is_asked(one)) {
                std::fill_n(is_free_.begin() + static_cast<std::ptrdiff_t>(run.begin), run.size(),
                            !rule.distinct);
            } else if (asked.size() == 1 && answer_.at(one.top).is_string()) {
                rejected_ = run;
            }
        }
        free_until_.resize(is_free_.size() + 1, is_free_.size());
        for (std::size_t i = is_free_.size(); i-- > 0;) {
            free_until_[i] = is_free_[i] ? free_until_[i + 1] : i;
            free_runs_ += free_until_[i] - i;
        }
    }

    passage_choices choices() const {
        passage_choices made;
        for (std::size_t i = 0; i < std::max<std::size_t>(rule_->fields.size(), 1); ++i) {
            const std::string keys = rule_->fields.empty() ? "" : keys_of_quoted(rule_->fields[i]);
            if (std::ranges::any_of(asked_, [&](const std::string& name) {
                    return keys_inside(keys, name).has_value();
                })) {
                made.fields.push_back(choices_for(i, keys));
            }
        }
        if (std::cmp_less_equal(std::ranges::count(is_free_, true), most_pieces)) {
            add_pieces(made);
        }
        return made;
    }

private:
    struct scored_run {
        double score;
        text_range run;
    };

    bool is_asked(const quoted_value& one) const { return std::ranges::count(asked_, one.top) > 0; }

    /// A model that wants a full stop here would otherwise have to go on into the next sentence.
    std::string_view ending_after(std::size_t end) const {
        const auto gap = source_.gap_before(end);
        return gap.substr(0, gap.find_first_not_of(".?!)]"));
    }

    void add_pieces(passage_choices& made) const {
        for (std::size_t i = 0; i < is_free_.size(); ++i) {
            if (!is_free_[i]) {
                continue;
            }
            if (rejected_.size() > 0 && i == rejected_.begin && rejected_.end <= free_until_[i]) {
                made.rejected = {made.pieces.size(), made.pieces.size() + rejected_.size()};
            }
            made.pieces.push_back({std::string(source_.at(source_.units[i].bytes)),
                                   with_plain_spaces(source_.gap_before(i + 1)),
                                   std::string(ending_after(i + 1)), free_until_[i] == i + 1});
        }
    }

    /// Each free run of a short text. In a long one, those where the value's words are thickest.
    std::vector<scored_run> runs_like(const std::string& written) const {
        constexpr std::size_t most_starts = 48;
        constexpr double for_a_clean_edge = 0.1;
        const bool takes_all = free_runs_ <= most_passages;
        const split_text value(written);
        resemblance similar(source_, value);
        const std::size_t longest = takes_all ? is_free_.size() : (2 * value.units.size()) + 8;
        const auto shared = similar.shared_counts(value.units.size() + 2);
        std::vector<std::size_t> starts;
        for (std::size_t i = 0; i < is_free_.size(); ++i) {
            if (is_free_[i] && (takes_all || shared[i] > 0)) {
                starts.push_back(i);
            }
        }
        std::ranges::sort(starts, {}, [&](std::size_t i) {
            return std::tuple(value.units.size() - shared[i], !similar.is_shared(i), i);
        });
        starts.resize(takes_all ? starts.size() : std::min(starts.size(), most_starts));
        std::vector<scored_run> runs;
        const auto add = [&](text_range run, double score) {
            if (run != rejected_ && (takes_all || score > 0)) {
                runs.push_back({score + (source_.is_joined(run.begin) ? 0 : for_a_clean_edge) +
                                    (source_.is_joined(run.end) ? 0 : for_a_clean_edge),
                                run});
            }
        };
        for (const std::size_t start : starts) {
            similar.score_runs({start, std::min(free_until_[start], start + longest)}, add);
        }
        std::ranges::sort(runs, {}, [](const scored_run& one) {
            return std::tuple(-one.score, one.run.begin, one.run.end);
        });
        runs.resize(std::min(runs.size(), most_passages));
        return runs;
    }

    passage_choices::field choices_for(std::size_t field, const std::string& keys) const {
        passage_choices::field made{keys};
        made.is_complete = free_runs_ <= most_passages;
        std::vector<std::string> written;
        bool is_misquoted = false;
        for (const quoted_value& one : values_) {
            if (one.field == field && is_asked(one)) {
                written.push_back(text::to_plain_text(*one.value));
                is_misquoted = is_misquoted || !one.problem.empty();
            }
        }
        made.misquoted_among = is_misquoted && written.size() <= most_passages ? written.size() : 0;
        written.resize(std::max<std::size_t>(made.misquoted_among, made.is_complete ? 1 : 0));
        std::vector<std::vector<scored_run>> ranked;
        ranked.reserve(written.size());
        for (const std::string& one : written) {
            ranked.push_back(runs_like(one));
        }
        // The values of a list take turns, so that each has its best passages among the first.
        std::set<std::string> seen;
        for (std::size_t rank = 0; rank < most_passages; ++rank) {
            for (const auto& runs : ranked) {
                if (rank < runs.size() && (made.is_complete || seen.size() < most_passages)) {
                    add_forms(runs[rank].run, seen, made.likeliest);
                }
            }
        }
        return made;
    }

    void add_forms(text_range run, std::set<std::string>& seen,
                   std::vector<std::string>& passages) const {
        const text_range bytes = source_.bytes_of(run);
        const std::size_t with_ending =
            source_.units[run.end - 1].bytes.end + ending_after(run.end).size();
        for (const std::size_t end : {bytes.end, with_ending}) {
            if (auto passage = with_plain_spaces(source_.at({bytes.begin, end}));
                seen.insert(passage).second) {
                passages.push_back(std::move(passage));
            }
        }
    }

    const quote_rule* rule_;
    split_text source_;
    json::value answer_;
    std::span<const std::string> asked_;
    std::vector<quoted_value> values_;
    std::vector<bool> is_free_;           // For each unit: no kept field holds it.
    std::vector<std::size_t> free_until_; // The first unit from there on that is not.
    std::size_t free_runs_ = 0;
    text_range rejected_;
};

} // namespace

passage_choices choose_passages(const quote_rule& rule, std::string_view source, json::value answer,
                                std::span<const std::string> asked) {
    return passage_chooser(rule, source, std::move(answer), asked).choices();
}

} // namespace reprise::detail
