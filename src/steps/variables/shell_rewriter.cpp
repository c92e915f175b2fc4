// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/shell_rewriter.hpp"

#include "steps/variables/shell_names.hpp"
#include "text/ascii.hpp"
#include "text/require.hpp"

#include <utility>

namespace reprise::detail {
namespace {

enum class quoting : std::uint8_t { bare, double_quotes, single_quotes, arithmetic };

struct here_document {
    std::string delimiter;
    bool quoted = false;
    bool strips_tabs = false;
    std::size_t word_at = 0; // Where the delimiter stands in the output.
    std::size_t word_size = 0;
};

/// Follows as much of the shell's grammar as decides how a place is quoted.
class shell_rewriter {
public:
    shell_rewriter(std::string_view script, const placeholder_binder& bind, int depth)
        : rest_(script), bind_(&bind), depth_(depth) {}

    std::string rewrite_commands() && {
        commands('\0');
        return std::move(out_);
    }

private:
    void copy(std::size_t length) {
        out_.append(rest_.substr(0, length));
        rest_.remove_prefix(std::min(length, rest_.size()));
    }

    bool at_word_start() const {
        return out_.empty() || text::contains(" \t\n;&|()`", std::string_view(&out_.back(), 1));
    }

    bool at_keyword(std::string_view word) const {
        return at_word_start() && rest_.starts_with(word) &&
               (rest_.size() == word.size() || !text::is_word(rest_[word.size()]));
    }

    /// Copies up to and including `closer`.
    void commands(char closer) {
        int parentheses = 0;
        int cases = 0; // Their patterns end in a parenthesis that closes nothing.
        while (!rest_.empty()) {
            const char c = rest_[0];
            if (c == closer && (c != ')' || (parentheses == 0 && cases == 0))) {
                break;
            }
            if (at_keyword("case") &&
                text::contains_any(rest_.substr(0, rest_.find(')')), {" in ", " in\n"})) {
                ++cases;
            }
            cases -= cases > 0 && at_keyword("esac") ? 1 : 0;
            parentheses = std::max(0, parentheses + (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0));
            if (c == '#' && at_word_start() && closer != '`') {
                copy(rest_.find('\n'));
            } else if (rest_.starts_with("<<")) {
                begin_here_document();
            } else if (c == '\n') {
                end_line();
            } else {
                word_part(quoting::bare);
            }
        }
        copy(1);
    }

    /// Copies one character, or one whole quotation or expansion.
    void word_part(quoting within) {
        require(++depth_ <= 64, "the command nests deeper than the limit of 64 levels");
        const char c = rest_[0];
        if (c == '\\') {
            copy(2);
        } else if (rest_.starts_with("$((")) {
            arithmetic();
        } else if (rest_.starts_with("$(") || c == '`') {
            copy(c == '`' ? 1 : 2);
            commands(c == '`' ? '`' : ')');
        } else if (rest_.starts_with("${")) {
            if (!placeholder(within) && !insist_on_name()) {
                enclosed(2, '}', within);
            }
        } else if (c == '"' && within == quoting::bare) {
            enclosed(1, '"', quoting::double_quotes);
        } else if (c == '\'' && within == quoting::bare) {
            single_quotes();
        } else {
            copy(rest_.starts_with("$$") && !rest_.starts_with("$${") ? 2 : 1);
        }
        --depth_;
    }

    void enclosed(std::size_t opener, char closer, quoting within) {
        copy(opener);
        while (!rest_.empty() && rest_[0] != closer) {
            word_part(within);
        }
        copy(1);
    }

    void single_quotes() {
        copy(1);
        while (!rest_.empty() && rest_[0] != '\'') {
            if (!placeholder(quoting::single_quotes)) {
                copy(1);
            }
        }
        copy(1);
    }

    void arithmetic() {
        copy(3);
        for (int open = 2; open > 0 && !rest_.empty(); word_part(quoting::arithmetic)) {
            open += (rest_[0] == '(' ? 1 : 0) - (rest_[0] == ')' ? 1 : 0);
        }
    }

    bool placeholder(quoting within) {
        const auto end = rest_.starts_with("${") ? rest_.find('}') : std::string_view::npos;
        const auto variable =
            end != std::string_view::npos
                ? (*bind_)(rest_.substr(2, end - 2),
                           {within == quoting::arithmetic,
                            within != quoting::single_quotes && !in_quoted_document_})
                : std::nullopt;
        if (!variable) {
            return false;
        }
        rest_.remove_prefix(end + 1);
        // A dollar sign just before it is the user's, as in a price, and must not join with ours.
        if (within != quoting::single_quotes && out_.ends_with('$') && !out_.ends_with("\\$")) {
            out_.insert(out_.size() - 1, "\\");
        }
        const std::string reference = text::concat("${", *variable, "}");
        if (within == quoting::bare) {
            out_ += text::concat("\"", reference, "\"");
        } else {
            out_ += within == quoting::single_quotes ? text::concat("'\"", reference, "\"'")
                                                     : reference;
        }
        return true;
    }

    /// Keeps `rm -rf ${outdir}/cache` from becoming `rm -rf /cache`. True if it took the expansion.
    bool insist_on_name() {
        const auto inside = rest_.substr(2, rest_.find('}') - 2);
        const auto name = out_.ends_with('$') ? "" : name_without_default(inside);
        if (name.empty()) {
            return false;
        }
        // In a pipeline or in `$( )`, a plain `?` would end only that subshell.
        const std::string checked = text::concat("${", name, "?$(echo The variable ", name,
                                                 " is not set. >&2; kill -USR1 $$)}");
        if (name != inside) {
            // `${name%/}` can take no `?`, so this goes before it, and expands to nothing.
            out_ += text::concat("${PPID##[0-9\"", checked, "\"]*}");
            return false;
        }
        out_ += checked;
        rest_.remove_prefix(std::min(name.size() + 3, rest_.size()));
        return true;
    }

    void begin_here_document() {
        if (rest_.starts_with("<<<")) {
            copy(3);
            return;
        }
        here_document document;
        document.strips_tabs = rest_.starts_with("<<-");
        copy(rest_.find_first_not_of(" \t", document.strips_tabs ? 3 : 2));
        document.word_at = out_.size();
        for (char quote = 0;
             !rest_.empty() && (quote != 0 || !text::contains(" \t\n;&|()<>", rest_.substr(0, 1)));
             copy(1)) {
            const char c = rest_[0];
            const bool quotes = quote != 0 ? c == quote : c == '"' || c == '\'' || c == '\\';
            document.quoted = document.quoted || quotes;
            if (!quotes) {
                document.delimiter += c;
            } else if (c != '\\') {
                quote = quote != 0 ? '\0' : c;
            }
        }
        document.word_size = out_.size() - document.word_at;
        pending_.push_back(std::move(document));
    }

    void end_line() {
        copy(1);
        std::ptrdiff_t shift = 0;
        for (auto& document : std::exchange(pending_, {})) {
            document.word_at =
                static_cast<std::size_t>(static_cast<std::ptrdiff_t>(document.word_at) + shift);
            shift += here_document_body(document);
        }
    }

    /// Returns by how much the delimiter before it grew.
    std::ptrdiff_t here_document_body(const here_document& document) {
        std::size_t size = 0;
        std::size_t end = 0;
        for (; size < rest_.size(); size = end) {
            end = std::min(rest_.find('\n', size), rest_.size() - 1) + 1;
            auto line = rest_.substr(size, end - size - (rest_[end - 1] == '\n' ? 1 : 0));
            line.remove_prefix(
                document.strips_tabs ? std::min(line.find_first_not_of('\t'), line.size()) : 0);
            if (line == document.delimiter) {
                break;
            }
        }
        shell_rewriter body(rest_.substr(0, size), *bind_, depth_);
        body.in_quoted_document_ = document.quoted;
        bool has_placeholder = false;
        while (!body.rest_.empty()) {
            if (!document.quoted) {
                body.word_part(quoting::double_quotes);
            } else if (body.placeholder(quoting::double_quotes)) {
                has_placeholder = true;
            } else {
                body.out_ += text::contains("$`\\", body.rest_.substr(0, 1)) ? "\\" : "";
                body.copy(1);
            }
        }
        if (!has_placeholder) {
            out_ += document.quoted ? rest_.substr(0, size) : body.out_;
            rest_.remove_prefix(size);
            copy(std::max(end, size) - size);
            return 0;
        }
        // A quoted here-document expands nothing, so it becomes a plain one with all else escaped.
        constexpr std::string_view delimiter = "REPRISE_END_OF_TEXT";
        out_.replace(document.word_at, document.word_size, delimiter);
        out_ += text::concat(body.out_, body.out_.ends_with('\n') ? "" : "\n", delimiter, "\n");
        rest_.remove_prefix(end);
        return static_cast<std::ptrdiff_t>(delimiter.size()) -
               static_cast<std::ptrdiff_t>(document.word_size);
    }

    std::string_view rest_;

    const placeholder_binder* bind_;
    int depth_;
    bool in_quoted_document_ = false;
    std::string out_;
    std::vector<here_document> pending_;
};

} // namespace

std::string rewrite_placeholders(std::string_view script, const placeholder_binder& bind) {
    return shell_rewriter(script, bind, 0).rewrite_commands();
}

} // namespace reprise::detail
