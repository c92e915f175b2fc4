// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/attempt_record.hpp>

#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"

#include <boost/test/unit_test.hpp>

#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace reprise {

inline std::ostream& operator<<(std::ostream& out, failure_kind kind) {
    return out << to_string(kind);
}
inline std::ostream& operator<<(std::ostream& out, stop_reason why) {
    return out << to_string(why);
}

namespace test {

using namespace std::chrono_literals;

inline json::value parsed(std::string_view source) {
    auto reading = text::read_json(source);
    BOOST_REQUIRE_MESSAGE(reading.value, reading.error << " in " << source.substr(0, 300));
    return std::move(reading.value).value_or(json::value());
}

inline std::string file_text(const std::filesystem::path& file) {
    std::ostringstream content;
    content << std::ifstream(file, std::ios::binary).rdbuf();
    return std::move(content).str();
}

inline std::vector<json::value> json_lines(std::string_view lines) {
    std::vector<json::value> values;
    for (const auto line : text::split(lines, '\n')) {
        if (!line.empty()) {
            values.push_back(parsed(line));
        }
    }
    return values;
}

inline std::filesystem::path source_path(std::string_view relative) {
    return std::filesystem::path(REPRISE_SOURCE_DIR) / relative;
}

/// What `action` throws, or a note that it did not.
template <class Action>
std::string thrown_by(Action action) {
    try {
        static_cast<void>(action());
    } catch (const std::exception& error) {
        return error.what();
    }
    return "nothing was thrown";
}

inline boost::test_tools::assertion_result holds(std::string_view whole, std::string_view part) {
    boost::test_tools::assertion_result result(text::contains(whole, part));
    result.message() << "'" << part << "' in '" << whole.substr(0, 3000) << "'";
    return result;
}

/// Durations as seconds between spaces, to compare with a literal.
inline std::string seconds_of(const std::vector<duration>& spans) {
    std::vector<std::string> parts;
    parts.reserve(spans.size());
    for (const auto span : spans) {
        parts.push_back(text::format_number(to_seconds(span)));
    }
    return text::join(parts, " ");
}

/// Whether any of the processes, given by number a line each, still runs. A process that was just
/// sent SIGKILL is given the moment that the system needs to end it.
inline bool any_alive(std::string_view numbers) {
    BOOST_REQUIRE(!text::trim(numbers).empty());
    return std::ranges::any_of(text::split(text::trim(numbers), '\n'), [](std::string_view number) {
        pollfd exited{
            static_cast<int>(::syscall(SYS_pidfd_open, std::stoi(std::string(number)), 0)), POLLIN,
            0};
        const bool alive = exited.fd >= 0 && ::poll(&exited, 1, 5000) == 0;
        ::close(exited.fd);
        return alive;
    });
}

/// A folder that lasts for one test.
class scratch_folder {
public:
    scratch_folder() {
        std::string name = std::filesystem::temp_directory_path() / "reprise-test-XXXXXX";
        BOOST_REQUIRE(::mkdtemp(name.data()) != nullptr);
        path_ = name;
    }

    ~scratch_folder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    const std::filesystem::path& path() const { return path_; }
    std::string read(std::string_view name) const { return file_text(path_ / name); }

    /// A file that starts with `#!` is made executable.
    std::filesystem::path write(std::string_view name, std::string_view content) const {
        auto file = path_ / name;
        std::filesystem::create_directories(file.parent_path());
        std::ofstream(file, std::ios::binary) << content;
        if (content.starts_with("#!")) {
            std::filesystem::permissions(file, std::filesystem::perms::owner_all);
        }
        return file;
    }

private:
    std::filesystem::path path_;
};

} // namespace test
} // namespace reprise
