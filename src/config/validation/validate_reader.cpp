// SPDX-License-Identifier: BSL-1.0

#include "config/validation/validate_reader.hpp"

#include "config/validation/schema_reader.hpp"

namespace reprise::config {
namespace {

const words& work_keys() {
    static const words keys{"shell",     "claude",        "commands", "result_file",
                            "threshold", "on_incomplete", "timeout"};
    return keys;
}

anchor read_anchor(const node& given) {
    given.allow({"name", "must_match", "must_not_match", "message"});
    const node* rule = given.one_of({"must_match", "must_not_match"});
    if (rule == nullptr) {
        given.fail("an anchor needs must_match or must_not_match");
    }
    const std::string message =
        given.find("message") != nullptr ? given.at("message").as_text() : "";
    const auto make = rule->key == "must_match" ? anchor::must_match : anchor::must_not_match;
    return rule->checked(
        [&] { return make(given.at("name").as_name(), rule->as_name(), message); });
}

void read_quotes(const node& given, output_rules& into) {
    given.allow({"from", "fields", "distinct"});
    into.source = given.at("from").as_name();
    if (!text::contains(into.source, "${")) {
        given.at("from").expected("the text that is quoted, such as ${item.text}");
    }
    const node* fields = given.find("fields");
    quote_rule rule({}, given.find("distinct") != nullptr && given.at("distinct").as_bool());
    if (fields != nullptr) {
        std::ranges::transform(fields->as_several(), std::back_inserter(rule.fields),
                               &node::as_name);
        if (rule.fields.empty()) {
            fields->fail("name at least one field; without this key, the whole output is quoted");
        }
    }
    into.rules = (fields != nullptr ? *fields : given).checked([&] {
        return into.rules.value_or(validator::plain_text()).quotes(rule);
    });
}

validator with_rule(const validator& rules, const node& rule, bool asserts_format,
                    const build_context& build) {
    if (rule.key == "schema") {
        return rules.schema(read_schema(rule, *build.source, asserts_format));
    }
    if (rule.key == "confidence_floor") {
        return rules.confidence_floor(rule.as_number(0, 1));
    }
    if (rule.key == "min_probability") {
        return rules.min_probability(rule.as_number(0, 1));
    }
    if (rule.key == "anchors") {
        std::vector<anchor> anchors;
        std::ranges::transform(rule.as_several(), std::back_inserter(anchors), read_anchor);
        return rules.anchors(std::move(anchors));
    }
    std::vector<std::string> names;
    std::ranges::transform(rule.as_several(), std::back_inserter(names), &node::as_name);
    if (names.empty()) {
        rule.fail("name at least one field; `schema: true` takes any JSON");
    }
    return rules.required_fields(std::move(names));
}

} // namespace

const node* validator_name(const node& settings) {
    const node* reprompt = settings.find("reprompt");
    return reprompt != nullptr ? reprompt->find("validation") : nullptr;
}

std::optional<node> validate_block(const node& settings, const node& document) {
    const node* own = settings.find("validate");
    const node* name = validator_name(settings);
    if (name == nullptr) {
        return own != nullptr ? std::optional(*own) : std::nullopt;
    }
    const node* validators = document.find("validators");
    const node* named = validators != nullptr ? validators->find(name->as_name()) : nullptr;
    if (named == nullptr) {
        words known;
        for (const auto& entry :
             validators != nullptr ? validators->as_map() : std::span<const node>()) {
            known.push_back(entry.key);
        }
        name->fail(text::concat("there is no entry '", name->written, "' under validators",
                                suggestion(name->written, known)));
    }
    for (const auto& rule : named->as_map()) {
        if (own != nullptr && own->find(rule.key) != nullptr) {
            own->at(rule.key).fail(text::concat("the validator '", name->written,
                                                "' sets this too; keep one of them"));
        }
    }
    return named->over(own);
}

const node* work_key_in(const node& block) {
    const auto found = std::ranges::find_first_of(block.children, work_keys(), {}, &node::key);
    return block.is_map() && found != block.children.end() ? &*found : nullptr;
}

output_rules read_output_rules(const node* block, const build_context& build) {
    output_rules read;
    if (block == nullptr || block->scalar == json::value(false)) {
        return read;
    }
    block->allow(words{"schema", "required_fields", "confidence_floor", "anchors", "command",
                       "assert_format", "quotes", "min_probability"} +
                 work_keys());
    const node* formats = block->find("assert_format");
    const bool asserts_format = formats == nullptr || formats->as_bool();

    for (const auto& rule : block->children) {
        if (rule.key == "command") {
            read.command = rule.as_name();
        } else if (&rule != formats && rule.key != "quotes" &&
                   std::ranges::count(work_keys(), rule.key) == 0) {
            read.rules = with_rule(read.rules.value_or(validator::plain_text()), rule,
                                   asserts_format, build);
        }
    }
    // Last, since it is checked against the schema.
    if (const node* quotes = block->find("quotes")) {
        read_quotes(*quotes, read);
    }
    return read;
}

} // namespace reprise::config
