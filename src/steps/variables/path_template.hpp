// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "steps/step_runtime.hpp"

namespace reprise::detail {

/// A path with its variables filled in.
struct joined_path {
    std::string written;         ///< As the step gave it.
    std::filesystem::path whole; ///< In the folder where the step works.
};

/// The one way in which values get into paths.
///
/// A value from an item or from a step stays below the folder that is written before it, links
/// included, and out of `.git`, the store and the job's own files. For reading, a path that is
/// wholly a field of the item may lead anywhere.
class path_template {
public:
    enum class use : std::uint8_t {
        writing,
        reading,
        reading_several, ///< A JSON list stands for its elements.
    };

    /// What is read is also looked for in `other_folder`. Throws `std::invalid_argument`.
    path_template(std::string_view given, const step_scope& scope, use purpose,
                  std::filesystem::path other_folder = {});

    /// There is just one, but for `reading_several`.
    asio::awaitable<outcome<std::vector<joined_path>>> render(step_context& context) const;

    const text_template& text() const noexcept { return text_; }

private:
    /// Where the first value that is not the workflow's own begins.
    std::optional<std::size_t> start_of_values(const std::vector<std::string>& values) const;
    std::filesystem::path folder_for(const std::string& path, const step_context& context) const;
    std::filesystem::path input_folder() const;
    std::string_view objection_to(const std::filesystem::path& folder, const std::string& rest,
                                  const step_context& context) const;

    std::shared_ptr<const step_runtime> runtime_;
    text_template text_;
    use purpose_;
    std::filesystem::path other_folder_;
};

} // namespace reprise::detail
