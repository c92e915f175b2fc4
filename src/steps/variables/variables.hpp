// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

#include "text/system/temporary_file.hpp"

#include <list>

namespace reprise::detail {

/// One `${...}` that belongs to the workflow.
struct variable {
    enum class origin : std::uint8_t {
        constant,
        item,
        item_id,
        job_id,
        step,
        count,
        results,
        evidence
    };

    origin from = origin::constant;
    std::string written;           ///< Between the braces.
    std::string subject;           ///< The constant, or the name of the step, count or evidence.
    std::vector<std::string> path; ///< Into the value.
    std::string field;             ///< The same as it is written, such as `a[0].b`.
    std::optional<std::string> otherwise;
    bool as_file = false; ///< It stands for the name of a file that holds the value.
    bool must_be_integer = false;

    /// The name under which the value comes as a file.
    std::string file_form() const;
};

/// Nothing, if `in_shell` and the name may be the shell's. Throws `std::invalid_argument` for any
/// other name that `scope` lacks.
std::optional<variable> parse_variable(std::string_view written, const step_scope& scope,
                                       bool in_shell);

/// `given`, with each `$NAME` of `constants` made `${NAME}`, and each such `$$NAME` made `$NAME`.
std::string with_braces(std::string_view given,
                        const std::map<std::string, std::string>& constants);

/// Throws `std::invalid_argument` for a prompt or a script that is blank, or holds a NUL.
void require_text(std::string_view given);

/// What `field` names within `whole`, or null. A name may itself hold dots and brackets, but a
/// nested field of that path comes first.
const json::value* find_field(const json::value& whole, std::string_view field);

/// `literals`, with one of `values` between each two.
std::string interleaved(const std::vector<std::string>& literals,
                        const std::vector<std::string>& values);

/// The evidence that a command leaves as it goes, in case it is cut short.
inline constexpr std::string_view output_so_far = "shell.output so far";
inline constexpr std::size_t max_evidence_size = std::size_t{64} << 10U;

/// The last 64 KiB, as text that a command can be given.
std::string as_evidence(std::string_view printed);

/// A permanent failure, for which no model is asked and no command is run.
failure unusable_value(std::string message);

/// Files that hold values while a command runs.
using value_files = std::list<temporary_file>;

/// The text of each variable. A missing field is a permanent failure that names it.
asio::awaitable<outcome<std::vector<std::string>>> resolve(const std::vector<variable>& variables,
                                                           step_context& context,
                                                           value_files& files,
                                                           std::size_t size_limit);

/// What a variable of the item or of a step stands for, with its type. Null for any other, and
/// where its default stands in.
const json::value* typed_value(const variable& used, const step_context& context);

/// Text with variables in it, such as a prompt. `$${` stands for a plain `${`.
class text_template {
public:
    /// Throws `std::invalid_argument`.
    text_template(std::string_view given, const step_scope& scope);

    asio::awaitable<outcome<std::string>> render(step_context& context, value_files& files) const;
    /// The text of each variable, for whoever joins them to the literals in a way of their own.
    asio::awaitable<outcome<std::vector<std::string>>> values(step_context& context,
                                                              value_files& files) const;
    const std::vector<std::string>& literals() const noexcept { return literals_; }
    const std::vector<variable>& variables() const noexcept { return variables_; }

    /// With the variables of the item, and of the steps in `outputs`, replaced by their values.
    /// Throws `std::invalid_argument` for a field that is missing.
    text_template bound_to(const json::value& item, const json::object& outputs) const;

    /// With the item's values, and every other variable as it is written.
    std::string preview(const json::value& item) const;

private:
    std::vector<std::string> literals_{""}; // One before each variable, and one at the end.
    std::vector<variable> variables_;
};

} // namespace reprise::detail
