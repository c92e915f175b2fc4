// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/write_file_step.hpp>

#include "steps/variables/variables.hpp"

namespace reprise::detail {

/// A file's content with gaps for values, none of which can change its structure.
struct content_frame {
    std::vector<std::string> literals; ///< One before each gap, and one at the end.
    std::vector<bool> is_in_string;    ///< Such a gap is between double quotes, or in a comment.
    std::string flaw{};                ///< Why there is no such frame; mostly empty.
};

content_frame frame_of(const std::vector<std::string>& literals, file_format format);

/// A scalar that holds a gap, unless it is that alone and bare, is rewritten in double quotes.
content_frame yaml_frame_of(const std::vector<std::string>& literals);

/// What stands for `value` within a string.
std::string escaped_for_string(std::string_view value);

/// A file's content with variables in it.
class content_template {
public:
    /// Throws `std::invalid_argument` for an unknown variable.
    content_template(std::string_view given, file_format format, const step_scope& scope);

    /// Why it can never be rendered; mostly empty.
    const std::string& flaw() const noexcept { return frame_.flaw; }

    asio::awaitable<outcome<std::string>> render(step_context& context) const;

private:
    std::string as_json_value(const variable& used, std::string value,
                              const step_context& context) const;

    std::shared_ptr<const step_runtime> runtime_;
    text_template text_;
    file_format format_;
    content_frame frame_;
};

} // namespace reprise::detail
