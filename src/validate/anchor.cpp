// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/validator.hpp>

#include "text/ascii.hpp"

namespace reprise {

anchor::anchor(std::string name, pattern rule, bool wanted, std::string message)
    : name_(std::move(name)), rule_(std::move(rule)), wanted_(wanted),
      message_(std::move(message)) {}

anchor anchor::must_match(std::string name, std::string expression, std::string message) {
    return {std::move(name), pattern(std::move(expression)), true, std::move(message)};
}

anchor anchor::must_not_match(std::string name, std::string expression, std::string message) {
    return {std::move(name), pattern(std::move(expression)), false, std::move(message)};
}

std::optional<std::string> anchor::breach(std::string_view text) const {
    const match found = rule_.search(text);
    if (found == match::too_costly) {
        return text::concat("Anchor '", name_, "' cannot be checked: the pattern /",
                            rule_.expression(), "/ is too costly to match here");
    }
    if ((found == match::yes) == wanted_) {
        return std::nullopt;
    }
    const std::string rule = text::concat("the response must ", wanted_ ? "" : "not ", "match /",
                                          rule_.expression(), "/");
    return text::concat("Anchor '", name_, "' breached: ", message_.empty() ? rule : message_);
}

} // namespace reprise
