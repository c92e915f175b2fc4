// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/validator.hpp>

#include <string>

namespace reprise {

/// A function that a model may call. Immutable and thread-safe.
///
/// `tool_of<T>` in `<reprise/llm/tools.hpp>` makes one from a described struct.
class tool {
public:
    /// `parameters` describes an object; `check` is a further rule on it.
    ///
    /// Throws `std::invalid_argument` for a schema of another type, and for a name that is not up
    /// to 64 letters, digits, `_` and `-` with a letter or `_` first.
    tool(std::string name, std::string description, json_schema parameters,
         validator::check_function check = {});

    /// What the model calls it by.
    const std::string& name() const noexcept { return name_; }

    /// What the model is told about it; may be empty.
    const std::string& description() const noexcept { return description_; }

    /// The schema as the model gets it.
    json::object parameters() const;

    /// What is wrong with a call's arguments, if anything.
    /// `question` is as in `extract_json`.
    std::optional<std::string> objection_to(const json::value& arguments,
                                            std::string_view question = {}) const;

private:
    std::string name_;
    std::string description_;
    validator rules_;
};

/// Whether a model has to call a tool. An answer that does otherwise fails its attempt.
enum class tool_use : std::uint8_t { automatic, required, none };

} // namespace reprise
