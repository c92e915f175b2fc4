// SPDX-License-Identifier: BSL-1.0

#include "validate/judgement.hpp"

#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"
#include "validate/bare_label.hpp"
#include "validate/json_values.hpp"
#include "validate/quotes/quoted_values.hpp"
#include "validate/schema/schema_echo.hpp"
#include "validate/schema/schema_graph.hpp"

namespace reprise::detail {
namespace {

std::string quoted_list(const std::vector<std::string>& names) {
    return names.empty() ? "[]"
                         : text::concat("['", text::clip(text::join(names, "', '"), 1500), "']");
}

bool has_field(const json::value& value, std::string_view name) {
    text::json_view inner(value);
    if (inner[name].get() != nullptr) {
        return true;
    }
    for (const auto part : text::split(name, '.')) {
        inner = inner[part];
    }
    return inner.get() != nullptr;
}

std::optional<std::string> low_confidence(text::json_view value, double floor) {
    const auto given =
        value["confidence"].get() != nullptr ? value["confidence"] : value["_confidence"];
    const std::string least = text::format_number(floor);
    if (const auto score = given.number()) {
        if (*score > 1) {
            return text::concat("Confidence must be a number from 0 to 1, found ",
                                text::format_number(*score));
        }
        if (*score >= floor) {
            return std::nullopt;
        }
        return text::concat("Confidence ", text::format_number(*score), " is below floor ", least);
    }
    return text::concat(
        "Confidence must be a number of at least ", least, " in the field 'confidence', ",
        given.get() != nullptr ? "found " + describe_value(*given.get()) : "which is missing");
}

outcome<json::value> read_output(const validator_rules& rules, std::string_view text,
                                 std::string_view question) {
    if (!rules.wants_json) {
        return json::value(text);
    }
    auto value = extract_json(text, rules.author, question);
    if (!rules.labels.empty() && (!value || !rules.schema->violations(*value).empty())) {
        if (const auto label = bare_label(text, rules.labels)) {
            return json::value(*label);
        }
    }
    return value;
}

/// A field that the model's tokens do not show counts as its least likely one.
field_probabilities probabilities_for(text::json_view value, const field_probabilities& given) {
    const double least =
        std::ranges::min_element(given, {}, &field_probabilities::value_type::second)->second;
    field_probabilities own;
    for (const auto& member : value.members()) {
        const auto found = given.find(member.key());
        own[member.key()] = found != given.end() ? found->second : least;
    }
    return own.empty() ? field_probabilities{{"output", least}} : own;
}

constexpr std::string_view stand_in = "\x01"; // No value of the model's is found in it.

/// A model copies a value that it is shown. A short one is more likely part of the rule.
std::string without_values(std::string words, text::json_view value) {
    constexpr std::size_t shortest = 4;
    for (const auto& element : value.elements()) {
        words = without_values(std::move(words), element);
    }
    for (const auto& member : value.members()) {
        words = without_values(std::move(words), member.value());
    }
    if (!value.is_string() && !value.number()) {
        return words;
    }
    const std::string plain = text::to_plain_text(*value.get());
    if (plain.size() >= shortest) {
        words = text::replace_all(words, describe_value(*value.get()), stand_in);
    }
    const std::string quoted = to_json_text(json::string(plain));
    for (const std::string& form : {plain, quoted.substr(1, quoted.size() - 2)}) {
        for (auto at = plain.size() >= shortest ? words.rfind(form) : std::string::npos;
             at != std::string::npos;
             at = at < form.size() ? std::string::npos : words.rfind(form, at - form.size())) {
            const std::size_t end = at + form.size();
            if ((at == 0 || !text::is_word(words[at - 1])) && !text::is_word(words[end])) {
                words.replace(at, form.size(), stand_in);
            }
        }
    }
    return words;
}

} // namespace

judgement::judgement(const validator& rules, std::string_view text, const output_context& context)
    : rules_(&access::rules(rules)), text_(text),
      read_(read_output(*rules_, text, context.question)) {
    // What else is wrong with an echo would only lead the model astray.
    if (auto echo = read_ && rules_->schema && rules_->author == text_author::model
                        ? schema_echo(rules_->schema->document(), *read_)
                        : std::nullopt) {
        findings_.push_back({failure_kind::validation, std::move(*echo)});
    } else if (read_) {
        apply_quotes(context);
        apply_schema();
        apply_checks();
    }
    if (read_ && context.probabilities != nullptr && !context.probabilities->empty()) {
        probabilities_ = probabilities_for(*read_, *context.probabilities);
    }
    for (const auto& rule : rules_->anchors) {
        if (auto breach = rule.breach(text)) {
            findings_.push_back({failure_kind::anchor_breach, std::move(*breach)});
        }
    }
}

void judgement::apply_quotes(const output_context& context) {
    if (!rules_->quotes) {
        return;
    }
    written_ = *read_;
    const split_text source(context.source);
    const auto located = locate_quotes(*rules_->quotes, source, *read_);
    for (const quoted_value& one : located) {
        if (one.problem.empty() || findings_.size() >= json_schema::max_violations) {
            continue;
        }
        findings_.push_back(
            {failure_kind::validation,
             text::concat(one.path, ": ", one.problem, ", found ", describe_value(*one.value)),
             {{one.path, one.problem}},
             blames::quote});
    }
    quotes_ = findings_.empty() ? quotes_of(located, source) : std::vector<quote>();
}

void judgement::apply_schema() {
    for (auto& broken : rules_->schema ? violations_of_answer(*rules_->schema, *read_)
                                       : std::vector<violation>()) {
        findings_.push_back(
            {failure_kind::validation, text::concat(broken.path, ": ", broken.message), {broken}});
    }
    std::vector<std::string> required = rules_->required_fields;
    for (const std::string& field : rules_->undeclared_quotes) {
        if (!field.starts_with('[')) {
            required.push_back(field.substr(0, field.find('[')));
        }
    }
    require_fields(required);
    if (auto low = rules_->confidence_floor ? low_confidence(*read_, *rules_->confidence_floor)
                                            : std::nullopt) {
        findings_.push_back({failure_kind::confidence, std::move(*low)});
    }
}

void judgement::require_fields(const std::vector<std::string>& names) {
    std::vector<std::string> missing;
    std::vector<violation> places;
    for (const std::string& name : names) {
        if (!has_field(*read_, name) && std::ranges::count(missing, name) == 0) {
            missing.push_back(name);
            places.push_back({"$." + name, "expected this field, which is missing"});
        }
    }
    if (missing.empty()) {
        return;
    }
    std::vector<std::string> present;
    for (const auto& member : text::json_view(*read_).members()) {
        present.emplace_back(member.key());
    }
    const std::string of_type = read_->is_object() ? ""
                                                   : text::concat(" Expected an object, found ",
                                                                  describe_value(*read_), ".");
    findings_.push_back({failure_kind::validation,
                         text::concat("Missing required fields: ", quoted_list(missing),
                                      ". Present fields: ", quoted_list(present), ".", of_type),
                         std::move(places)});
}

void judgement::apply_checks() {
    for (const auto& check : rules_->checks) {
        try {
            if (const auto said = check(*read_)) {
                add_complaint(*said);
            }
        } catch (const failure_error& error) {
            add_complaint(error.error().message, error.error().kind);
        } catch (const std::exception&) {
            // After another finding, the check most likely tripped over the same flaw.
            if (!has_findings()) {
                add_complaint(to_failure(std::current_exception()).message);
            }
        }
    }
}

void judgement::add_complaint(std::string_view said, failure_kind kind) {
    std::vector<finding> named;
    for (const auto spaced : text::split(text::trim(said), '\n')) {
        const auto line = text::trim(spaced);
        const auto colon = line.find(": ");
        const auto field =
            colon != std::string_view::npos ? field_at(line.substr(0, colon)) : std::nullopt;
        if (!field && !line.empty()) {
            named.clear();
            break;
        }
        if (field) {
            named.push_back(
                {kind,
                 std::string(line),
                 {{std::string(line.substr(0, colon)), std::string(line.substr(colon + 2))}},
                 blames::check});
        }
    }
    if (named.empty()) {
        named.push_back({kind, std::string(said)});
    }
    std::ranges::move(named, std::back_inserter(findings_));
}

/// The top-level field that a path such as `$.items[2].name` leads into.
std::optional<std::string> judgement::field_at(std::string_view path) const {
    if (!read_ || !read_->is_object()) {
        return std::nullopt;
    }
    std::vector<std::string_view> names;
    if (rules_->schema) {
        add_field_names(rules_->schema->document(), names);
    }
    for (const auto& member : read_->get_object()) {
        names.emplace_back(member.key());
    }
    std::optional<std::string> found;
    for (const std::string_view name : names) {
        for (const std::string& start : {member_path("$", name), text::concat("$.", name)}) {
            if (path.starts_with(start) && text::contains(".[", path.substr(start.size(), 1)) &&
                name.size() >= found.value_or("").size()) {
                found = name;
            }
        }
    }
    return found;
}

/// Empty unless single fields are to blame for every finding.
std::vector<field_report> judgement::reports() const {
    if (!read_->is_object()) {
        std::vector<std::string> problems;
        for (const finding& one : findings_) {
            if (one.blame != blames::quote) {
                return {};
            }
            problems.push_back(text::concat(one.places[0].path, ": ", one.places[0].message));
        }
        return {{"", text::join(problems, "\n")}};
    }
    std::vector<field_report> fields;
    const auto report_on = [&](std::string_view name) -> field_report& {
        const auto found = std::ranges::find(fields, name, &field_report::name);
        return found != fields.end() ? *found
                                     : fields.emplace_back(field_report{std::string(name)});
    };
    for (const auto& member : text::json_view(*read_).members()) {
        fields.push_back({member.key()});
    }
    for (field_report& field : fields) {
        if (const auto known = probabilities_.find(field.name); known != probabilities_.end()) {
            field.probability = known->second;
        }
    }
    for (const finding& one : findings_) {
        if (one.places.empty()) {
            return {};
        }
        for (const violation& place : one.places) {
            const auto name = field_at(place.path);
            if (!name) {
                return {};
            }
            std::string& problem = report_on(*name).problem;
            std::string words = place.message;
            if (one.blame != blames::quote) {
                words = without_values(without_values(words, text::json_view(*read_)[*name]),
                                       text::json_view(written_)[*name]);
                words = text::replace_all(words, stand_in, "(the rejected value)");
            }
            problem += text::concat(problem.empty() ? "" : "\n", place.path, ": ", words);
        }
    }
    return fields;
}

/// A field that has failed is asked for again anyway, so only the others count.
std::optional<failure> judgement::unlikely(const std::vector<field_report>& fields) const {
    if (probabilities_.empty()) {
        failure blind(failure_kind::bad_request,
                      "min_probability needs logprobs, and the answer came without any");
        blind.scope = failure_scope::model;
        return std::move(blind).as_permanent();
    }
    std::vector<field_report> low;
    std::vector<std::string> messages;
    for (const auto& [name, probability] : probabilities_) {
        const auto report =
            std::ranges::find(fields, read_->is_object() ? name : "", &field_report::name);
        if (probability >= *rules_->min_probability ||
            (report != fields.end() && !report->problem.empty())) {
            continue;
        }
        const bool is_whole = text::json_view(*read_).members().empty();
        const std::string path = is_whole ? "$" : member_path("$", name);
        low.push_back({name, path + ": its probability is below min_probability", probability});
        messages.push_back(text::concat(
            path, ": ", describe_value(is_whole ? *read_ : read_->at(name)),
            " has the probability ", text::format_number(probability), ", below min_probability ",
            text::format_number(*rules_->min_probability)));
    }
    if (low.empty()) {
        return std::nullopt;
    }
    failure error(failure_kind::confidence, failure_code::low_probability,
                  text::join(messages, "; "));
    error.set_fields(std::move(low));
    error.set_output(std::string(text_));
    return std::move(error).as_permanent();
}

failure judgement::joined_findings() {
    std::optional<failure> all = read_ ? std::nullopt : std::optional(read_.error());
    for (finding& one : findings_) {
        if (all) {
            all->message += "; " + one.message;
        } else {
            all.emplace(one.kind, std::move(one.message));
        }
        for (violation& place : one.places) {
            all->add_violation(std::move(place));
        }
    }
    all->set_output(std::string(text_));
    return std::move(*all);
}

outcome<valid_output> judgement::verdict() && {
    const bool blames_fields = std::ranges::any_of(
        findings_, [](const finding& one) { return one.blame != blames::whole; });
    auto fields = blames_fields ? reports() : std::vector<field_report>();
    if (rules_->min_probability && (!has_findings() || !fields.empty())) {
        if (auto error = unlikely(fields)) {
            return std::move(*error);
        }
    }
    if (!has_findings()) {
        return valid_output{std::move(*read_), std::move(quotes_), std::move(probabilities_)};
    }
    failure error = joined_findings();
    error.set_fields(std::move(fields));
    return error;
}

} // namespace reprise::detail
