// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "job_console.hpp"
#include "output/result_output.hpp"
#include "report/html.hpp"

#include <reprise/llm/cost_limit.hpp>
#include <reprise/steps/scoring.hpp>

#include <boost/json/value_from.hpp>

#include <iomanip>
#include <set>
#include <sstream>

namespace runner {
namespace {

namespace json = boost::json;

constexpr double significance = 0.05;

std::vector<reprise::expectation> expectations_in(const std::vector<std::string>& typed) {
    std::vector<reprise::expectation> all;
    for (const std::string& one : typed) {
        const auto mark = one.find('=');
        all.push_back(
            {one.substr(0, mark), mark == std::string::npos ? one : one.substr(mark + 1)});
        if (all.back().field.empty() || all.back().column.empty()) {
            throw reprise::usage_error("--expect takes FIELD=COLUMN, such as sentiment=label");
        }
    }
    return all;
}

std::optional<double> cost_per_right(const reprise::job_score& score) {
    const auto cost = score.usage.cost();
    return cost && score.right > 0 ? std::optional(*cost / static_cast<double>(score.right))
                                   : std::nullopt;
}

std::int64_t tokens_of(const reprise::job_score& score) {
    return score.usage.input_tokens + score.usage.output_tokens;
}

json::object score_as_json(const std::string& id, const reprise::job_score& score) {
    const auto accuracy = score.accuracy();
    json::object line{{"job", id},
                      {"right", score.right},
                      {"wrong", score.wrong},
                      {"unanswered", score.unanswered},
                      {"unlabelled", score.unlabelled},
                      {"pending", score.pending},
                      {"accuracy", accuracy.share},
                      {"interval", json::array{accuracy.low, accuracy.high}},
                      {"tokens", tokens_of(score)}};
    if (const auto each = cost_per_right(score)) {
        line["cost_per_right"] = *each;
    }
    json::object fields;
    for (const auto& field : score.fields) {
        const auto share = reprise::estimated_share::of(field.right, field.right + field.wrong);
        json::object one{{"right", field.right},
                         {"wrong", field.wrong},
                         {"accuracy", share.share},
                         {"interval", json::array{share.low, share.high}}};
        if (!field.confusion.empty()) {
            one["confusion"] = json::value_from(field.confusion);
        }
        fields[field.expected.field] = std::move(one);
    }
    line["fields"] = std::move(fields);
    json::array rows;
    for (const auto& one : score.wrong_answers) {
        rows.emplace_back(json::object{
            {"id", one.id}, {"field", one.field}, {"answer", one.answer}, {"label", one.label}});
    }
    line["wrong_answers"] = std::move(rows);
    return line;
}

std::string share_in_words(const reprise::estimated_share& found) {
    return percent(found.share, 1) + " (95% interval " + percent(found.low, 1) + " to " +
           percent(found.high, 1) + ')';
}

/// The columns are numbered, so that long labels do not make it wide.
void write_confusion(std::ostream& out, const reprise::field_score& field) {
    constexpr std::size_t most_columns = 20;
    std::set<std::string> values;
    for (const auto& [label, answers] : field.confusion) {
        values.insert(label);
        for (const auto& answer : answers) {
            values.insert(answer.first);
        }
    }
    if (values.empty() || values.size() > most_columns) {
        return;
    }
    const int width = static_cast<int>(std::max<std::size_t>(
                          std::to_string(field.right + field.wrong).size(), 2)) +
                      2;
    out << "\nConfusion of " << one_line(field.expected.field)
        << ": a row for each label, and a column for each answer\n";
    for (std::size_t column = 1; column <= values.size(); ++column) {
        out << std::setw(width) << column;
    }
    std::size_t number = 0;
    for (const std::string& label : values) {
        auto answers = field.confusion.contains(label) ? field.confusion.at(label)
                                                       : std::map<std::string, std::int64_t>();
        out << '\n';
        for (const std::string& answer : values) {
            out << std::setw(width)
                << (answers[answer] > 0 ? std::to_string(answers[answer]) : ".");
        }
        out << "  " << ++number << ' ' << (label.empty() ? "(blank)" : one_line(label, 60));
    }
    out << '\n';
}

void write_totals(std::ostream& out, const std::string& id, const reprise::job_score& score) {
    out << "Job " << id << ": " << score.right << " right, " << score.wrong << " wrong, "
        << score.unanswered << " unanswered\n";
    if (score.unlabelled + score.pending > 0) {
        out << "Not scored: " << score.unlabelled << " with no label, " << score.pending
            << " pending\n";
    }
    if (score.amended > 0) {
        out << "Scored as a person has amended them: " << score.amended << '\n';
    }
    if (!score.is_right.empty()) {
        out << "Right: " << share_in_words(score.accuracy()) << '\n';
    }
    for (const auto& field : score.fields) {
        if (field.right + field.wrong > 0) {
            out << "  " << one_line(field.expected.field) << ": " << field.right << " of "
                << field.right + field.wrong << " answers, "
                << share_in_words(
                       reprise::estimated_share::of(field.right, field.right + field.wrong))
                << '\n';
        }
    }
    if (score.right > 0 && tokens_of(score) > 0) {
        const auto each = cost_per_right(score);
        out << "For each right answer: " << grouped(tokens_of(score) / score.right) << " tokens, "
            << (each ? reprise::format_dollars(*each) : "at a cost that is not known") << '\n';
    }
}

void write_details(std::ostream& out, const reprise::job_score& score) {
    constexpr std::size_t most_shown = 20;
    for (const auto& field : score.fields) {
        write_confusion(out, field);
    }
    const std::span all(score.wrong_answers);
    out << (all.empty() ? "" : "\nWrong answers:\n");
    for (const auto& one : all.first(std::min(all.size(), most_shown))) {
        out << "  " << one_line(one.id, 40) << ": " << one_line(one.field) << " is "
            << one_line(reprise::to_json_text(one.answer), 100) << ", and its label is "
            << one_line(reprise::to_json_text(one.label), 100) << '\n';
    }
    if (all.size() > most_shown) {
        out << "  and " << all.size() - most_shown << " more; --json lists them all\n";
    }
}

/// Returns the same as JSON, which is null if there is no floor to recommend.
json::value write_floor(std::ostream& out, const reprise::job_score& score, double max_wrong) {
    const std::string limit = percent(max_wrong, 1);
    const auto found = reprise::recommend_floor(score, max_wrong);
    const auto labels = std::ssize(score.by_probability);
    if (const auto needed = reprise::labels_needed(max_wrong); !found && labels < needed) {
        out << "\nThere are too few labels to recommend a floor: " << labels << ". Showing at most "
            << limit << " wrong takes " << needed << " or more\n";
        return nullptr;
    }
    if (!found) {
        out << "\nNo floor can be shown to leave at most " << limit
            << " wrong: the likely answers are too often wrong, or have too few labels\n";
        return nullptr;
    }
    const auto scored = score.right + score.wrong + score.unanswered;
    const auto wrong = found->share_wrong();
    out << "\nFor at most " << limit << " wrong, set min_probability: " << found->floor << '\n'
        << "  Completed: " << found->completed << " of " << scored << ", "
        << share_in_words(reprise::estimated_share::of(found->completed, scored)) << '\n'
        << "  Wrong: " << found->wrong << " of those, " << share_in_words(wrong) << '\n';
    return json::object{{"min_probability", found->floor},
                        {"completed", found->completed},
                        {"wrong", found->wrong},
                        {"interval", json::array{wrong.low, wrong.high}}};
}

void write_comparison(std::ostream& out, const invocation& asked,
                      const reprise::score_comparison& found) {
    out << "On the "
        << found.both_right + found.only_first + found.only_second + found.neither_right
        << " items that both have: " << found.both_right << " right in both, " << found.only_first
        << " only in " << asked.job << ", " << found.only_second << " only in " << asked.other_job
        << '\n';
    if (found.p_value < significance) {
        out << (found.only_first > found.only_second ? asked.job : asked.other_job)
            << " is better, and chance is unlikely to explain that";
    } else {
        out << "The difference may be chance";
    }
    out << " (p = " << std::setprecision(2) << found.p_value << ")\n";
}

} // namespace

int eval_command(const invocation& asked) {
    const auto store = store_of(asked);
    const auto score_of = [&](const std::string& id) {
        return reprise::score_job(store, id, expectations_in(asked.expected),
                                  asked.is_exact ? reprise::label_match::exact
                                                 : reprise::label_match::loose);
    };
    const auto first = score_of(asked.job);
    json::object line = score_as_json(asked.job, first);
    std::ostringstream words;
    write_totals(words, asked.job, first);
    if (asked.other_job.empty()) {
        write_details(words, first);
        if (asked.max_wrong) {
            line["floor"] = write_floor(words, first, *asked.max_wrong);
        }
    } else {
        const auto second = score_of(asked.other_job);
        const auto found = reprise::compare_scores(first, second);
        if (found.both_right + found.only_first + found.only_second + found.neither_right == 0) {
            throw reprise::usage_error(
                "the two jobs have no scored item in common, so they cannot be compared");
        }
        line = {{"jobs", json::array{line, score_as_json(asked.other_job, second)}},
                {"both_right", found.both_right},
                {"only_first", found.only_first},
                {"only_second", found.only_second},
                {"neither_right", found.neither_right},
                {"p_value", found.p_value},
                {"may_be_chance", found.p_value >= significance}};
        write_totals(words << '\n', asked.other_job, second);
        write_comparison(words << '\n', asked, found);
    }
    std::string text = words.str();
    text.pop_back();
    result_output().write_line(asked.json ? reprise::to_json_text(line) : text);
    return all_well;
}

} // namespace runner
