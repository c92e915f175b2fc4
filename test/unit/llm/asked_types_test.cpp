// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/ask.hpp>

#include "support/providers.hpp"

#include <memory_resource>
#include <set>

namespace reprise::test {

template <class Verdict>
struct room {
    int beds = 0;

    Verdict check() const {
        if constexpr (std::same_as<Verdict, bool>) {
            return beds > 0;
        } else {
            return beds > 0 ? Verdict() : Verdict("it needs a bed");
        }
    }

    BOOST_DESCRIBE_CLASS(room, (), (beds), (), ())
};

template <class Verdict>
struct house {
    std::vector<room<Verdict>> rooms;

    BOOST_DESCRIBE_CLASS(house, (), (rooms), (), ())
};

class sealed_sum {
public:
    float amount() const { return amount_; }

private:
    float amount_ = 0;

    BOOST_DESCRIBE_CLASS(sealed_sum, (), (), (), (amount_))
};

template <bool Asks>
class half_sealed {
public:
    int check = 0;

private:
    int kept_ = 0;

    BOOST_DESCRIBE_CLASS(half_sealed, (), (check), (), (kept_))
};

struct circle {
    double radius = 0;
};
BOOST_DESCRIBE_STRUCT(circle, (), (radius))

struct named_circle : circle {
    std::optional<std::string> name;
    std::set<int> layers;
    std::array<int, 2> centre{};
};
BOOST_DESCRIBE_STRUCT(named_circle, (circle), (name, layers, centre))

struct ring : circle {
    float radius = 0;
    float width = 0;
};
BOOST_DESCRIBE_STRUCT(ring, (circle), (radius, width))

struct labelled_circle {
    double radius = 0;
    std::optional<std::string> label;
};
BOOST_DESCRIBE_STRUCT(labelled_circle, (), (radius, label))

struct shape_group {
    std::vector<std::variant<std::monostate, circle, shape_group>> shapes;
};
BOOST_DESCRIBE_STRUCT(shape_group, (), (shapes))

BOOST_DEFINE_FIXED_ENUM_CLASS(shade, std::uint8_t, dark, light)

} // namespace reprise::test

template <bool Asks>
struct reprise::asks_private_members<reprise::test::half_sealed<Asks>> : std::bool_constant<Asks> {
};

template <>
void reprise::annotate(fields<test::circle>& of) {
    of.at<&test::circle::radius>().description("In metres").minimum(0.5).maximum(9);
}

template <>
void reprise::annotate(fields<test::ring>& of) {
    of.at<&test::ring::width>().minimum(0.1F).maximum(0.7F);
}

template <>
void reprise::annotate(fields<test::named_circle>& of) {
    of.description("A circle with a name");
    of.at<&test::named_circle::name>().max_size(3).pattern("^[A-Z]");
    of.at<&test::named_circle::layers>().min_size(1);
}

namespace reprise::test {

struct asked_types_fixture : provider_fixture {
    template <class T>
    answer<T> answered(const char* text) {
        const auto way =
            std::make_shared<testing::scripted_backend>(std::vector<outcome<std::string>>{text});
        return run(ask_with_history<T>(model(way), request,
                                       policy.max_attempts(1).on_exhaustion(exhaustion::skip)));
    }

    template <class T>
    std::string complaint(const char* text) {
        const auto result = answered<T>(text);
        return result.success() ? "none" : result.exhaustion_error()->error().message;
    }
};

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

using verdict_forms = std::tuple<bool, std::string, std::string_view, const char*,
                                 std::optional<std::string>, std::optional<std::string_view>>;

BOOST_FIXTURE_TEST_CASE_TEMPLATE(each_form_of_check_is_heeded_and_names_its_place, Verdict,
                                 verdict_forms, asked_types_fixture) {
    BOOST_TEST(complaint<house<Verdict>>(R"({"rooms": [{"beds": 1}]})") == "none");
    BOOST_TEST(holds(complaint<house<Verdict>>(R"({"rooms": [{"beds": 1}, {"beds": 0}]})"),
                     std::is_same_v<Verdict, bool> ? "rooms[1]: this value is not valid"
                                                   : "rooms[1]: it needs a bed"));
}

BOOST_FIXTURE_TEST_CASE(private_members_are_asked_for_if_there_are_no_others_or_a_trait_says_so,
                        asked_types_fixture) {
    BOOST_TEST(answered<sealed_sum>(R"({"amount_": 1.5})").value().amount() == 1.5F);
    BOOST_TEST(to_json_text(schema_of<half_sealed<true>>().at("required")) ==
               R"(["check","kept_"])");
    BOOST_TEST(to_json_text(schema_of<half_sealed<false>>().at("required")) == R"(["check"])");
}

BOOST_FIXTURE_TEST_CASE(a_number_that_its_type_cannot_hold_is_asked_for_again,
                        asked_types_fixture) {
    BOOST_TEST(holds(complaint<sealed_sum>(R"({"amount_": -7.5e52})"),
                     "amount_: expected a number from -3.4"));
    BOOST_TEST(complaint<std::vector<double>>("[1e999]") != "none");
}

BOOST_FIXTURE_TEST_CASE(any_string_of_char_is_text, asked_types_fixture) {
    BOOST_TEST(answered<std::vector<json::string>>(R"(["ab"])").value().at(0) == "ab");
    BOOST_TEST(to_json_text(schema_of<std::pmr::string>()) == R"({"type":"string"})");
}

BOOST_FIXTURE_TEST_CASE(descriptions_bounds_sets_and_arrays_reach_the_schema_and_hold,
                        asked_types_fixture) {
    BOOST_TEST(to_json_text(schema_of<named_circle>()) ==
               to_json_text(parsed(R"({"type": "object", "properties": {
        "radius": {"type": "number", "description": "In metres", "minimum": 0.5, "maximum": 9},
        "name": {"type": ["string", "null"], "maxLength": 3, "pattern": "^[A-Z]"},
        "layers": {"type": "array", "items": {"type": "integer"}, "uniqueItems": true, "minItems": 1},
        "centre": {"type": "array", "items": {"type": "integer"}, "minItems": 2, "maxItems": 2}},
        "required": ["radius", "layers", "centre"], "additionalProperties": false,
        "description": "A circle with a name"})")));
    const auto read =
        answered<named_circle>(R"({"radius": 1, "layers": [3, 2], "centre": [4, 5]})").value();
    BOOST_TEST((read.layers == std::set{2, 3} && read.centre == std::array{4, 5}));
    const auto wrong =
        complaint<named_circle>(R"({"radius": 10, "name": "a", "layers": [1, 1], "centre": [4]})");
    for (const char* place : {"$.radius", "$.name", "$.layers", "$.centre"}) {
        BOOST_TEST(holds(wrong, place));
    }
    BOOST_TEST(holds(complaint<std::set<float>>("[1, 1.00000000001]"), "[1]: this repeats"));
    BOOST_TEST(answered<std::multiset<int>>("[1, 1]").value().size() == 2U);
}

BOOST_FIXTURE_TEST_CASE(a_variant_takes_the_narrowest_alternative_that_can_hold_the_answer,
                        asked_types_fixture) {
    using loose = std::variant<json::value, double, std::string, shade, std::int8_t, room<bool>>;
    std::string chosen;
    for (const auto& one : answered<std::vector<loose>>(
                               R"([true, 1.5, 300, "x", "dark", 3, {"beds": 1}, {"beds": 0}])")
                               .value()) {
        chosen += std::to_string(one.index());
    }
    BOOST_TEST(chosen == "01123450");
    using nested = std::variant<labelled_circle, circle, std::vector<std::string>,
                                std::vector<shade>, long, int>;
    chosen.clear();
    for (const auto& one : answered<std::vector<nested>>(
                               R"([{"radius": 20}, {"radius": 1}, ["x"], ["dark"], 3000000000, 3])")
                               .value()) {
        chosen += std::to_string(one.index());
    }
    BOOST_TEST(chosen == "012345");
    using strict = std::variant<bool, room<std::string>>;
    BOOST_TEST(holds(complaint<strict>(R"({"beds": 0})"), "it needs a bed"));
}

BOOST_FIXTURE_TEST_CASE(each_provider_takes_the_new_forms, asked_types_fixture) {
    for (const char* name : all_protocols) {
        const loopback_provider provider(
            script{R"({"shapes": [null, {"shapes": [{"radius": 2}]}]})",
                   R"({"radius": 1, "layers": [3], "centre": [4, 5]})"});
        const auto asked = model_at(provider.network(), name);
        const auto group = run(ask<shape_group>(asked, request));
        BOOST_TEST(
            std::get<circle>(std::get<shape_group>(group.shapes.at(1)).shapes.at(0)).radius == 2);
        BOOST_TEST(run(ask<named_circle>(asked, request)).centre[1] == 5);
        BOOST_TEST(holds(provider.requests().at(1).body, "In metres"));
    }
}

BOOST_FIXTURE_TEST_CASE(a_bound_holds_as_it_is_written_and_for_its_own_member_alone,
                        asked_types_fixture) {
    BOOST_TEST(complaint<std::vector<ring>>(
                   R"([{"radius": 50, "width": 0.1}, {"radius": 0, "width": 0.7}])") == "none");
    BOOST_TEST(holds(complaint<ring>(R"({"radius": 1, "width": 0.71})"), "$.width"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
