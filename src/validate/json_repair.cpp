// SPDX-License-Identifier: BSL-1.0

#include "validate/json_repair.hpp"

#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"

namespace reprise::detail {
namespace {

class json_rewriter {
public:
    explicit json_rewriter(std::string_view text) : text_(text) {}

    repaired_json run() && {
        using ending = repaired_json::ending;
        while (at_ < text_.size()) {
            const std::string_view rest = text_.substr(at_);
            const char c = rest[0];
            if (rest.starts_with("```") || (c == ')' && depth_ == 1 && text_[0] == '[')) {
                return finish(ending::stopped);
            }
            if (const auto comment = comment_length(rest); comment > 0 || text::is_space(c)) {
                out_ += ' ';
                at_ += std::max<std::size_t>(comment, 1);
            } else if (c == '"' ||
                       (c == '\'' && text::contains("{[,:", std::string_view(&previous_, 1)))) {
                copy_string(c);
            } else if (is_name_character(c)) {
                copy_word();
            } else {
                copy_punctuation(c);
                if (depth_ == 0) {
                    return finish(ending::closed);
                }
                if (depth_ > text::max_json_depth) {
                    return finish(ending::too_deep);
                }
            }
        }
        return finish(ending::cut_off);
    }

private:
    static bool is_name_character(char c) { return text::is_word(c) || c == '$'; }

    repaired_json finish(repaired_json::ending end) {
        return {std::move(out_), std::min(at_, text_.size()), end, open_string_};
    }

    void copy_string(char quote) {
        const std::size_t start = out_.size();
        out_ += '"';
        for (++at_; at_ < text_.size() && text_[at_] != quote; ++at_) {
            const char c = text_[at_];
            if (c == '\\' && at_ + 1 < text_.size()) {
                const char escaped = text_[++at_];
                out_.append(escaped == '\'' ? "" : "\\") += escaped;
            } else if (c == '"' || static_cast<unsigned char>(c) < 0x20) {
                std::string quoted;
                text::append_json_string(quoted, std::string_view(&c, 1));
                out_.append(quoted, 1, quoted.size() - 2);
            } else {
                out_ += c;
            }
        }
        open_string_ = at_ < text_.size() ? std::string::npos : start;
        ++at_;
        out_ += '"';
        previous_ = '"';
    }

    void copy_word() {
        const std::size_t start = at_;
        while (at_ < text_.size() && is_name_character(text_[at_])) {
            ++at_;
        }
        const auto word = text_.substr(start, at_ - start);
        const auto next = text_.find_first_not_of(" \t\r\n", at_);
        if ((previous_ == '{' || previous_ == ',') && next != std::string_view::npos &&
            text_[next] == ':') {
            text::append_json_string(out_, word);
        } else if (word == "None") {
            out_ += "null";
        } else {
            out_ += word == "True" || word == "False" ? text::lower(word) : word;
        }
        previous_ = 'w';
    }

    void copy_punctuation(char c) {
        if (c == '{' || c == '[') {
            ++depth_;
        } else if (c == '}' || c == ']') {
            --depth_;
            if (previous_ == ',' && comma_after_value_ != 0) {
                out_[comma_after_value_] = ' ';
            }
        } else if (c == ',') {
            comma_after_value_ =
                text::contains("{[,:", std::string_view(&previous_, 1)) ? 0 : out_.size();
        }
        out_ += c;
        previous_ = c;
        ++at_;
    }

    std::string_view text_;
    std::string out_;
    std::size_t at_ = 0;
    std::size_t depth_ = 0;
    std::size_t comma_after_value_ = 0;
    std::size_t open_string_ = std::string::npos;
    char previous_ = ' ';
};

} // namespace

std::size_t comment_length(std::string_view text) noexcept {
    if (text.starts_with("//")) {
        return std::min(text.find('\n'), text.size());
    }
    if (!text.starts_with("/*")) {
        return 0;
    }
    const auto end = text.find("*/", 2);
    return end == std::string_view::npos ? text.size() : end + 2;
}

repaired_json repair_json(std::string_view text) {
    return json_rewriter(text).run();
}

} // namespace reprise::detail
