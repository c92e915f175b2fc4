// SPDX-License-Identifier: BSL-1.0

// Each of these is one error, which has the words that are named above it. compilers.sh checks
// that.

#include <reprise/llm/ask.hpp>
#include <reprise/retry.hpp>

#include <map>

enum class undescribed_enum { one };

struct undescribed_struct {};

struct cat {
    std::string name;
    int age = 0;
};
BOOST_DESCRIBE_STRUCT(cat, (), (name))

struct dog {
    std::string name;
};
BOOST_DESCRIBE_STRUCT(dog, (), (name))

struct with_constant {
    const int fixed = 0;
};
BOOST_DESCRIBE_STRUCT(with_constant, (), (fixed))

template <>
void reprise::annotate(fields<cat>& of) {
    // says: minimum and maximum are for numbers
    of.at<&cat::name>().minimum(1);
    // says: this member is not among those that are asked for
    of.at<&cat::age>();
}

void ask_for_all(const reprise::model& model, const reprise::model_request& request) {
    // says: describe this enum
    auto first = reprise::ask<undescribed_enum>(model, request);
    // says: cannot ask for this type
    auto second = reprise::ask<std::vector<undescribed_struct>>(model, request);
    // says: the keys of a map must be strings
    auto third = reprise::ask<std::map<int, int>>(model, request);
    // says: two alternatives of this variant look the same
    auto fourth = reprise::ask<std::variant<cat, dog>>(model, request);
    // says: cannot fill a member that is const
    auto fifth = reprise::ask<with_constant>(model, request);
    // says: A step is a function that takes
    auto sixth = reprise::execute_with_retry([] { return 1; });
}
