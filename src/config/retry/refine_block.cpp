// SPDX-License-Identifier: BSL-1.0

// The block form of `refine`: `refine { max_attempts: 3  backoff: exponential }`.

#include "config/retry/vocabularies.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/utf8.hpp"
#include "validate/json_repair.hpp"

namespace reprise::config {
namespace {

class refine_parser {
public:
    explicit refine_parser(const node& given) : block_(given), rest_(given.as_text()) {
        block_.form = node::shape::map;
        // A block of several lines starts on the line after its key.
        line_ = given.line + (text::contains(rest_, "\n") ? 1 : 0);
    }

    node run() && {
        std::string_view token = take();
        token = token == "refine" ? take() : token;
        if (token != "{") {
            refuse("'{'", token);
        }
        for (token = take(); token != "}"; token = take()) {
            if (token.empty() || !text::is_word(token[0])) {
                refuse("a key or '}'", token);
            }
            node entry = here(token);
            if (const auto colon = take(); colon != ":") {
                refuse("':'", colon);
            }
            if (block_.find(entry.key) != nullptr) {
                entry.fail("duplicate key: it appears twice in this block");
            }
            if (block_.children.size() == 64) {
                entry.fail("too many keys in this block");
            }
            read_value(entry);
            block_.children.push_back(std::move(entry));
        }
        if (token = take(); !token.empty()) {
            refuse("nothing after '}'", token);
        }
        return std::move(block_);
    }

private:
    node here(std::string_view key) const {
        node made;
        made.file = block_.file;
        made.line = line_;
        made.id = block_.id;
        made.key = key;
        return made;
    }

    [[noreturn]] void refuse(std::string_view wanted, std::string_view found) const {
        here("refine").fail(text::concat("expected ", wanted, ", found ",
                                         found.empty()
                                             ? "the end of the block"
                                             : text::concat("'", text::clip(found, 40), "'")));
    }

    std::string_view advance(std::size_t length) {
        const auto taken = rest_.substr(0, length);
        line_ += static_cast<int>(std::ranges::count(taken, '\n'));
        rest_.remove_prefix(taken.size());
        return taken;
    }

    /// A word, a quoted string or one sign; nothing at the end.
    std::string_view take() {
        while (!advance(rest_.find_first_not_of(" \t\r\n,")).empty() ||
               !advance(detail::comment_length(rest_)).empty()) {
        }
        std::size_t length = std::max<std::size_t>(
            std::min(rest_.find_first_of(" \t\r\n,:{}()[]\"/"), rest_.size()), 1);
        if (rest_.starts_with('"')) {
            while (length < rest_.size() && rest_[length] != '"') {
                length += rest_[length] == '\\' ? 2U : 1U;
            }
            ++length;
        }
        return advance(length);
    }

    /// The token `skipped` places after the next.
    std::string_view peek(int skipped = 0) {
        const std::pair place(rest_, line_);
        std::string_view token = take();
        while (skipped-- > 0) {
            token = take();
        }
        std::tie(rest_, line_) = place;
        return token;
    }

    void read_scalar(node& entry, std::string_view token) const {
        const auto quoted = token.starts_with('"') ? text::read_json(token).value : std::nullopt;
        if (!quoted && (token.empty() || text::contains(":{}()[]\"/", token.substr(0, 1)))) {
            refuse("a value", token);
        }
        entry.written = quoted ? std::string_view(quoted->get_string()) : token;
        entry.scalar = quoted ? *quoted : plain_scalar(entry.written);
    }

    void read_value(node& entry) {
        std::string_view token = take();
        if (token == "[") {
            entry.form = node::shape::list;
            for (token = take(); token != "]"; token = take()) {
                read_scalar(entry.children.emplace_back(here(entry.key)), token);
            }
        } else if (token == "fallback" && peek() == "(") {
            take();
            entry.form = node::shape::map;
            read_scalar(entry.children.emplace_back(here("fallback")), take());
            if (token = take(); token != ")") {
                refuse("')'", token);
            }
        } else {
            const bool named =
                token == "raise" && !peek().empty() && text::is_word(peek()[0]) && peek(1) != ":";
            read_scalar(entry, named ? text::concat("raise ", take()) : std::string(token));
        }
    }

    node block_;
    std::string_view rest_;
    int line_;
};

} // namespace

node parse_refine_block(const node& given) {
    return refine_parser(given).run();
}

} // namespace reprise::config
