// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/path_template.hpp"

#include "table/row_readers.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

/// With links followed. Empty if that cannot be done.
std::filesystem::path real_path(const std::filesystem::path& path) {
    std::error_code ignored;
    return weakly_canonical(absolute(path.empty() ? "." : path, ignored), ignored);
}

bool is_within(const std::filesystem::path& inner, const std::filesystem::path& outer) {
    const auto way = inner.lexically_relative(outer);
    return !way.empty() && *way.begin() != "..";
}

bool has_part(const std::filesystem::path& path, std::initializer_list<std::string_view> names) {
    return std::ranges::any_of(
        path, [&](const auto& part) { return text::is_one_of(text::lower(part.native()), names); });
}

} // namespace

path_template::path_template(std::string_view given, const step_scope& scope, use purpose,
                             std::filesystem::path other_folder)
    : runtime_(access::runtime(scope)), text_(given, scope), purpose_(purpose),
      other_folder_(std::move(other_folder)) {}

std::optional<std::size_t>
path_template::start_of_values(const std::vector<std::string>& values) const {
    using origin = variable::origin;
    const auto& literals = text_.literals();
    if (purpose_ != use::writing && values.size() == 1 && literals[0].empty() &&
        literals[1].empty() && text_.variables()[0].from == origin::item) {
        return std::nullopt;
    }
    std::size_t at = 0;
    for (std::size_t i = 0; i < values.size(); at += values[i++].size()) {
        const variable& used = text_.variables()[i];
        at += literals[i].size();
        if (used.from != origin::constant && used.from != origin::job_id &&
            (values[i].empty() || values[i] != used.otherwise)) {
            return at;
        }
    }
    return std::nullopt;
}

std::filesystem::path path_template::folder_for(const std::string& path,
                                                const step_context& context) const {
    auto here = runtime_->directory_for(&context);
    std::error_code ignored;
    const bool is_elsewhere = !other_folder_.empty() && !exists(here / path, ignored) &&
                              exists(other_folder_ / path, ignored);
    return is_elsewhere ? other_folder_ : here;
}

std::filesystem::path path_template::input_folder() const {
    auto folder = runtime_->input;
    while (is_file_pattern(folder)) {
        folder = folder.parent_path();
    }
    std::error_code ignored;
    return is_directory(folder, ignored) ? folder : "";
}

std::string_view path_template::objection_to(const std::filesystem::path& folder,
                                             const std::string& rest,
                                             const step_context& context) const {
    if (rest.starts_with('/')) {
        return "may not make the path absolute";
    }
    if (has_part(rest, {".."}) || rest.find('\0') != std::string::npos) {
        return "may not hold '..', or a NUL character";
    }
    const auto top = real_path(folder);
    const auto file = real_path(folder / rest);
    if (!is_within(file, top)) {
        return "may not leave, through a link, the folder that is written before it";
    }
    const std::initializer_list<std::string_view> reserved{".git", ".reprise",
                                                           ".reprise-worktrees"};
    if (has_part(rest, reserved) || has_part(file.lexically_relative(top), reserved)) {
        return "may not lead into .git, or into a folder of Reprise's own";
    }
    auto own = runtime_->files_written(context);
    std::ranges::copy(runtime_->files_read, std::back_inserter(own));
    const auto is_it = [&](const std::filesystem::path& one) { return real_path(one) == file; };
    return std::ranges::any_of(own, is_it) ? "may not name the store, or a file of the job's own"
                                           : "";
}

asio::awaitable<outcome<std::vector<joined_path>>>
path_template::render(step_context& context) const {
    value_files files;
    auto values = co_await text_.values(context, files);
    if (!values) {
        co_return std::move(values).error();
    }
    const std::string rendered = interleaved(text_.literals(), *values);
    const auto start = start_of_values(*values);
    const auto list = purpose_ == use::reading_several && rendered.starts_with('[')
                          ? text::read_json(rendered).value
                          : std::nullopt;
    std::vector<joined_path> paths;
    for (const auto& element : list ? list->as_array() : json::array(1, json::value(rendered))) {
        std::string path = list ? text::to_plain_text(element) : rendered;
        const auto folder = folder_for(path, context);
        const std::size_t split = list ? 0 : path.substr(0, start.value_or(0)).rfind('/') + 1;
        auto objection =
            start ? objection_to(folder / path.substr(0, split), path.substr(split), context) : "";
        // Reprise itself has put the input's folder in `${item.path}`.
        if (const auto input = objection.empty() ? "" : input_folder();
            start == 0 && !input.empty() && text_.variables()[0].from == variable::origin::item) {
            const auto within =
                absolute(folder / path).lexically_normal().lexically_relative(input);
            objection = objection_to(input, within, context).empty() ? "" : objection;
        }
        if (!objection.empty()) {
            co_return unusable_value(text::concat("the path '",
                                                  text::printable(text::clip(path, 300)),
                                                  "' is refused: a value ", objection));
        }
        auto whole = folder / path;
        paths.push_back({std::move(path), std::move(whole)});
    }
    co_return paths;
}

} // namespace reprise::detail
