// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/written_files.hpp>

#include "llm/request/attachments.hpp"
#include "store/failure_cause.hpp"
#include "store/sql/job_rows.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"

#include <fstream>
#include <unordered_set>

namespace reprise {
namespace {

std::string note_key_for(const std::filesystem::path& file) {
    std::error_code ignored;
    return "wrote/" + detail::stable_hash(weakly_canonical(absolute(file), ignored).native());
}

std::string digest_of_file(const std::filesystem::path& file) {
    std::ifstream in(file, std::ios::binary);
    std::string digest = "unread";
    for (std::string block(std::size_t{1} << 20U, '\0'); in;) {
        in.read(block.data(), std::ssize(block));
        const std::string_view read(block.data(), static_cast<std::size_t>(in.gcount()));
        digest = detail::sha256_of(digest + detail::sha256_of(read));
    }
    return digest;
}

/// What is no regular file, such as a pipe, holds nothing to lose.
template <class Test>
std::filesystem::path first_replaceable(const std::filesystem::path& file, Test may_replace) {
    std::error_code ignored;
    auto place = file;
    for (int number = 2; is_regular_file(place, ignored) && !may_replace(place); ++number) {
        place = file.parent_path() / text::concat(file.stem().native(), ".", std::to_string(number),
                                                  file.extension().native());
    }
    return place;
}

bool is_cut_result(std::string_view line) {
    constexpr std::string_view start = R"({"id":)";
    line = line.substr(0, line.find('\0')); // A power cut may leave zeros.
    return (line.starts_with(start) || start.starts_with(line)) && !text::read_json(line).value;
}

} // namespace

written_files::written_files(job_store store, std::string job_id)
    : store_(std::move(store)), job_id_(std::move(job_id)) {}

std::string written_files::recorded(const std::filesystem::path& file) const {
    const auto backend = detail::open_store(store_, false);
    detail::require_job(backend.get(), store_, job_id_);
    return detail::read_note(*backend, note_key_for(file));
}

void written_files::save(const std::filesystem::path& file, const std::string& digest) const {
    const auto backend = detail::open_store(store_, false);
    detail::require_job(backend.get(), store_, job_id_);
    backend->write([&] { detail::save_note(*backend, note_key_for(file), digest); },
                   {{}, [] { return true; }});
}

void written_files::record(const std::filesystem::path& file) const {
    if (std::error_code ignored; is_regular_file(file, ignored)) {
        save(file, digest_of_file(file));
    }
}

void written_files::reopen(const std::filesystem::path& file) const {
    if (!recorded(file).empty()) {
        save(file, "");
    }
}

bool written_files::is_left_by_crash(const std::filesystem::path& file) const {
    const std::hash<std::string> hash;
    std::unordered_set<std::size_t> lines;
    std::ifstream in(file, std::ios::binary);
    bool is_cut = in.peek() == EOF;
    for (std::string line; std::getline(in, line);) {
        is_cut = in.eof() && is_cut_result(line);
        if (!is_cut) {
            lines.insert(hash(line));
        }
    }
    // Whole lines that are missing from a file that was finished are someone's deletions.
    if (!in.eof() || !(is_cut || recorded(file).empty())) {
        return false;
    }
    store_.for_each_result(
        job_id_, [&](const item_result& result) { lines.erase(hash(to_json_line(result))); });
    return lines.empty();
}

std::filesystem::path written_files::place_for(const std::filesystem::path& file) const {
    return first_replaceable(
        file, [&](const auto& place) { return recorded(place) == digest_of_file(place); });
}

std::filesystem::path written_files::place_for_results(const std::filesystem::path& file) const {
    return first_replaceable(file, [&](const auto& place) {
        return recorded(place) == digest_of_file(place) || is_left_by_crash(place);
    });
}

} // namespace reprise
