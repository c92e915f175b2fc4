// SPDX-License-Identifier: BSL-1.0

// Finds where the gaps of a YAML text stand, by having yaml-cpp read it with a word in each gap.

#include "steps/variables/content_template.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <sstream>

namespace reprise::detail {
namespace {

constexpr auto nowhere = std::string_view::npos;

/// Keeps the scalars, each with where it starts.
class scalar_collector final : public YAML::EventHandler {
public:
    std::vector<std::pair<std::size_t, std::string>> scalars;

    void OnScalar(const YAML::Mark& mark, const std::string&, YAML::anchor_t,
                  const std::string& value) override {
        scalars.emplace_back(static_cast<std::size_t>(mark.pos), value);
    }

    void OnDocumentStart(const YAML::Mark&) override {}
    void OnDocumentEnd() override {}
    void OnNull(const YAML::Mark&, YAML::anchor_t) override {}
    void OnAlias(const YAML::Mark&, YAML::anchor_t) override {}
    void OnSequenceStart(const YAML::Mark&, const std::string&, YAML::anchor_t,
                         YAML::EmitterStyle::value) override {}
    void OnSequenceEnd() override {}
    void OnMapStart(const YAML::Mark&, const std::string&, YAML::anchor_t,
                    YAML::EmitterStyle::value) override {}
    void OnMapEnd() override {}
};

/// Past the anchor and the tag that may stand before a scalar.
std::size_t start_of_scalar(std::string_view source, std::size_t at) {
    while (at < source.size() && text::contains("&!#", source.substr(at, 1))) {
        const auto word_end = source.find_first_of(source[at] == '#' ? "\n" : " \t\r\n", at);
        at = source.find_first_not_of(" \t\r\n", word_end);
    }
    return at;
}

/// Every style but double quotes writes a scalar's characters in order, less some white space.
std::size_t end_of_scalar(std::string_view source, std::size_t start, std::string_view value) {
    const bool is_quoted = source[start] == '\'';
    const bool is_block = source[start] == '|' || source[start] == '>';
    std::size_t at = is_block ? source.find('\n', start) : start + (is_quoted ? 1 : 0);
    for (const char c : value) {
        if (!text::is_space(c)) {
            at = source.find(c, at);
            if (at == nowhere) {
                return nowhere;
            }
            at += is_quoted && c == '\'' ? 2U : 1U;
        }
    }
    at = is_quoted ? source.find('\'', at) : at;
    return at + (is_quoted && at != nowhere ? 1 : 0);
}

bool is_in_comment(std::string_view before) {
    const auto line = before.substr(before.rfind('\n') + 1);
    return line.starts_with('#') || text::contains_any(line, {" #", "\t#"});
}

class yaml_framer {
public:
    explicit yaml_framer(const std::vector<std::string>& literals) {
        const std::string all = text::join(literals, "");
        while (text::contains(all, gap_)) {
            gap_.insert(1, "x");
        }
        source_ = text::join(literals, gap_);
        source_.erase(0, source_.starts_with(text::byte_order_mark) ? 3 : 0);
    }

    /// Throws `YAML::Exception`.
    content_frame run() {
        scalar_collector found;
        std::istringstream in(source_);
        YAML::Parser parser(in);
        parser.HandleNextDocument(found);
        if (parser) {
            return {{}, {}, "the content may hold only one YAML document"};
        }
        for (const auto& [at, value] : found.scalars) {
            if (text::contains(value, gap_)) {
                add_scalar(start_of_scalar(source_, at), value);
            }
        }
        add_up_to(source_.size());
        return std::move(frame_);
    }

private:
    void add_text(std::string_view written, bool is_in_string) {
        for (auto at = written.find(gap_); at != nowhere; at = written.find(gap_)) {
            frame_.literals.back() += written.substr(0, at);
            frame_.literals.emplace_back();
            frame_.is_in_string.push_back(is_in_string);
            written.remove_prefix(at + gap_.size());
        }
        frame_.literals.back() += written;
    }

    /// What lies between the scalars that have gaps.
    void add_up_to(std::size_t end) {
        const auto before = std::string_view(source_).substr(0, end);
        for (auto at = before.find(gap_, done_); at != nowhere; at = before.find(gap_, at + 1)) {
            if (!is_in_comment(before.substr(done_, at - done_))) {
                frame_.flaw = "in YAML, a variable may stand only in a key, a value or a comment";
            }
        }
        add_text(before.substr(done_), true);
        done_ = end;
    }

    std::size_t end_of_quotes(std::size_t at) const {
        for (++at; at < source_.size() && source_[at] != '"';) {
            at += source_[at] == '\\' ? 2U : 1U;
        }
        return at + 1;
    }

    void add_scalar(std::size_t start, const std::string& value) {
        auto end = nowhere;
        if (start >= done_ && start < source_.size()) {
            end =
                source_[start] == '"' ? end_of_quotes(start) : end_of_scalar(source_, start, value);
        }
        if (end > source_.size()) {
            frame_.flaw = "values cannot be put into this YAML";
            return;
        }
        add_up_to(start);
        const bool is_bare = source_.compare(start, end - start, gap_) == 0;
        add_text(is_bare ? gap_ : text::concat("\"", escaped_for_string(value), "\""), !is_bare);
        done_ = end;
    }

    std::string gap_ = "Qgap"; // No end of it is a start of it, so it cannot overlap itself.
    std::string source_;
    std::size_t done_ = 0;
    content_frame frame_{{""}, {}};
};

} // namespace

content_frame yaml_frame_of(const std::vector<std::string>& literals) {
    try {
        content_frame frame = yaml_framer(literals).run();
        if (frame.flaw.empty() && frame.literals.size() != literals.size()) {
            frame.flaw = "in YAML, a variable may not stand beside the | or > of a block";
        }
        return frame;
    } catch (const YAML::Exception& error) {
        return {{},
                {},
                text::concat("with a word for each variable, the content is bad YAML at line ",
                             std::to_string(error.mark.line + 1), ": ", error.msg)};
    }
}

} // namespace reprise::detail
