// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/step.hpp>

#include "config/node.hpp"
#include "text/temporary_file.hpp"

#include <list>
#include <map>

namespace reprise::config {

/// One `${...}` that belongs to the workflow.
struct variable {
    enum class origin : std::uint8_t { constant, item, item_id, job_id, step, count, results };

    origin from = origin::constant;
    std::string written;           ///< Between the braces.
    std::string subject;           ///< The constant, the step's name or the count's.
    std::vector<std::string> path; ///< Into the value.
    std::optional<std::string> otherwise;
    bool as_file = false; ///< It stands for the name of a file that holds the value.
    bool must_be_integer = false;

    /// The name under which the value comes as a file.
    std::string file_form() const;
};

/// The variables that one step can use.
struct variable_scope {
    std::map<std::string, std::string> constants;
    std::vector<std::string> earlier_steps;
    std::vector<std::string> all_steps;
    std::string last_shell_step;
    bool has_item = false;
    bool has_results = false;

    /// The fields that variables name in each step's output, as `a.b`. Copies share it, and it is
    /// whole once the workflow has been read.
    std::shared_ptr<std::map<std::string, std::vector<std::string>>> fields_read =
        std::make_shared<std::map<std::string, std::vector<std::string>>>();

    /// Nothing, if `in_shell` and the name may be the shell's. Other unknown names are refused at
    /// `place`.
    std::optional<variable> parse(std::string_view written, const node& place, bool in_shell) const;
};

/// Files that hold values while a command runs.
using value_files = std::list<detail::temporary_file>;

/// The text of each variable. A missing field is a permanent failure that names it.
asio::awaitable<outcome<std::vector<std::string>>> resolve(const std::vector<variable>& variables,
                                                           step_context& context,
                                                           value_files& files,
                                                           std::size_t size_limit);

/// Text with variables in it, such as a prompt. `$${` stands for a plain `${`.
class text_template {
public:
    text_template() = default;
    text_template(const node& given, const variable_scope& scope);

    asio::awaitable<outcome<std::string>> render(step_context& context, value_files& files) const;

private:
    std::vector<std::string> literals_{""}; // One before each variable, and one at the end.
    std::vector<variable> variables_;
};

} // namespace reprise::config
