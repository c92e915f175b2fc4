// SPDX-License-Identifier: BSL-1.0

// The many ways in which people write a backoff and its jitter.

#include "retry/policy_json/policy_fields.hpp"

namespace reprise::detail {
namespace {

std::vector<duration> read_delays(const node& list) {
    std::vector<duration> delays;
    for (const auto& entry : list.as_list()) {
        delays.push_back(entry.as_duration());
    }
    if (delays.empty()) {
        list.fail("the list of delays may not be empty");
    }
    return delays;
}

struct written_backoff {
    std::string_view name;
    node parameters;
};

/// `exponential`, `{exponential: {...}}`, `{type: exponential, ...}` or `!exponential {...}`.
written_backoff split_backoff(const node& given) {
    const words names{"none",      "fixed",  "linear",   "exponential",
                      "fibonacci", "custom", "schedule", "service"};
    node name = given;
    node parameters = given;
    const auto name_as = [&](const std::string& word) {
        name.form = node::shape::scalar;
        name.scalar = name.written = word;
    };
    if (!given.tag.empty()) {
        name_as(given.tag);
    } else if (given.is_list()) {
        name_as("custom");
    } else if (const node* type = given.find("type")) {
        name = *type;
        std::erase_if(parameters.children, [](const node& entry) { return entry.key == "type"; });
    } else if (given.is_map() && given.children.size() == 1) {
        name_as(given.children[0].key);
        parameters = given.children[0];
    } else if (given.is_map()) {
        given.fail("name the kind of backoff, as in {type: exponential, base: 3}");
    } else {
        parameters.scalar = parameters.written = "";
    }
    if (!parameters.is_map()) {
        // A bare list is the delays, and a bare value the first delay.
        node only = parameters;
        only.key = only.is_list() ? "delays" : "initial";
        parameters.form = node::shape::map;
        parameters.children.assign(
            only.is_list() || (!only.is_null() && !only.written.empty()) ? 1 : 0, only);
    }
    return {name.as_word(names), std::move(parameters)};
}

} // namespace

reprise::backoff read_backoff(const node& block, const block_defaults& defaults) {
    const node* given = nullptr;
    for (const auto& entry : block.as_map()) {
        given = entry.key == "backoff" || entry.key == "backoff_schedule" ? &entry : given;
    }
    const node* first = block.find("initial_delay");
    if (given != nullptr && given->key == "backoff_schedule") {
        return backoff::schedule(read_delays(*given));
    }
    if (given == nullptr && first == nullptr && !defaults.schedule.empty()) {
        return backoff::schedule(defaults.schedule);
    }
    node none;
    none.form = node::shape::map;
    // A first delay with no backoff is a fixed one.
    const std::string_view usual =
        defaults.backoff != "exponential" && first != nullptr ? "fixed" : defaults.backoff;
    const auto [name, parameters] =
        given != nullptr ? split_backoff(*given) : written_backoff{usual, none};
    if (name == "custom" || name == "schedule") {
        parameters.allow({"delays"});
        auto delays = read_delays(parameters.at("delays"));
        return name == "custom" ? backoff::custom(std::move(delays))
                                : backoff::schedule(std::move(delays));
    }
    const words starts = name == "none" ? words() : words{"initial", "initial_delay", "delay"};
    const words growth = name == "exponential" ? words{"base", "multiplier"}
                                               : words(name == "linear" ? 1 : 0, "increment");
    parameters.allow(starts + growth);
    first = parameters.one_of(starts) != nullptr ? parameters.one_of(starts) : first;
    const duration initial = first != nullptr ? first->as_duration() : std::chrono::seconds(1);
    const node* step = parameters.one_of(growth);
    if (name == "linear") {
        return backoff::linear(initial, step != nullptr ? step->as_duration() : initial);
    }
    if (name == "exponential") {
        return backoff::exponential(initial, step != nullptr ? step->as_number(1, 1000) : 2);
    }
    if (name == "service") {
        return backoff::service(initial);
    }
    if (name == "fibonacci") {
        return backoff::fibonacci(initial);
    }
    return name == "fixed" ? backoff::fixed(initial) : backoff::none();
}

reprise::jitter read_jitter(const node& block, const block_defaults& defaults) {
    const node* factor = block.find("jitter_factor");
    const auto proportional =
        jitter::proportional(factor != nullptr ? factor->as_number(0, 1) : 0.3);
    const auto usual = defaults.additive_jitter && factor == nullptr
                           ? jitter::additive(*defaults.additive_jitter)
                           : proportional;
    const node* given = block.find("jitter");
    if (given == nullptr) {
        const bool has_own_delays = block.find("backoff") != nullptr ||
                                    block.find("backoff_schedule") != nullptr ||
                                    block.find("initial_delay") != nullptr;
        return defaults.jitter || (defaults.backoff == "service" && !has_own_delays)
                   ? usual
                   : jitter::none();
    }
    if (given->is_map()) {
        given->allow({"additive", "proportional"});
        const node* amount = given->one_of({"additive", "proportional"});
        if (amount == nullptr) {
            given->expected("{additive: DURATION} or {proportional: FACTOR}");
        }
        return amount->key == "additive" ? jitter::additive(amount->as_duration())
                                         : jitter::proportional(amount->as_number(0, 1));
    }
    if (given->scalar.is_number() && !defaults.additive_jitter && given->written != "0") {
        given->fail("a bare number could be a factor or seconds; write jitter: true with "
                    "jitter_factor, or a duration such as 2s");
    }
    if (given->as_text().find_first_of("-.0123456789") == 0) {
        return jitter::additive(given->as_duration());
    }
    const auto word =
        given->as_word({"true", "false", "none", "proportional", "full", "decorrelated"});
    if (word == "true" || word == "proportional") {
        return word == "true" ? usual : proportional;
    }
    if (word == "full" || word == "decorrelated") {
        return word == "full" ? jitter::full() : jitter::decorrelated();
    }
    return jitter::none();
}

} // namespace reprise::detail
