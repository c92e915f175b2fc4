// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/pattern.hpp>

#include "text/ascii.hpp"
#include "text/utf8.hpp"
#include "validate/ecmascript_pattern.hpp"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <array>
#include <functional>
#include <memory>

namespace reprise {
namespace {

// PCRE2's match limit starts again at each position of the text, so it does not bound a search.
// A callout at the start of the pattern does.
constexpr std::string_view opening_callout = "(?C1)";

int stop_at_deadline(pcre2_callout_block*, void* deadline) {
    return std::chrono::steady_clock::now() < *static_cast<time_point*>(deadline)
               ? 0
               : PCRE2_ERROR_CALLOUT;
}

/// Room on the stack for what every search asks for, which is 20 KiB and a little. The rest is from
/// the heap.
class search_memory { // NOLINT(*-member-init): the space is written before it is read.
public:
    static void* take(std::size_t size, void* own) noexcept {
        auto& self = *static_cast<search_memory*>(own);
        void* start = self.space_.data() + (self.space_.size() - self.left_);
        if (std::align(alignof(std::max_align_t), size, start, self.left_) == nullptr) {
            return ::operator new(size, std::nothrow);
        }
        self.left_ -= size;
        return start;
    }

    static void give_back(void* block, void* own) noexcept {
        const auto& space = static_cast<search_memory*>(own)->space_;
        const auto* start = static_cast<const std::byte*>(block);
        if (std::less()(start, space.data()) ||
            std::greater_equal()(start, space.data() + space.size())) {
            ::operator delete(block);
        }
    }

private:
    std::array<std::byte, std::size_t{21} * 1024> space_;
    std::size_t left_ = space_.size();
};

PCRE2_SPTR code_units(std::string_view text) {
    return reinterpret_cast<PCRE2_SPTR>(text.empty() ? "" : text.data());
}

template <auto Free>
struct pcre2_deleter {
    void operator()(auto* object) const noexcept { Free(object); }
};

} // namespace

struct pattern::compiled {
    std::string expression;
    std::unique_ptr<pcre2_code, pcre2_deleter<pcre2_code_free>> code;
};

pattern::pattern(std::string expression) : pattern(std::move(expression), false) {}

pattern pattern::ecmascript(std::string expression) {
    return {std::move(expression), true};
}

pattern::pattern(std::string expression, bool is_ecmascript) {
    const auto translated = is_ecmascript ? detail::translate_ecmascript(expression)
                                          : detail::translated_pattern{expression, {}};
    const std::string source = text::concat(opening_callout, translated.source);
    const std::unique_ptr<pcre2_compile_context, pcre2_deleter<pcre2_compile_context_free>> dialect(
        pcre2_compile_context_create(nullptr));
    if (!dialect) {
        throw std::bad_alloc();
    }
    pcre2_set_compile_extra_options(
        dialect.get(),
        is_ecmascript ? PCRE2_EXTRA_ALT_BSUX | PCRE2_EXTRA_ALLOW_SURROGATE_ESCAPES : 0U);
    const std::uint32_t options =
        PCRE2_UTF |
        (is_ecmascript ? PCRE2_ALT_BSUX | PCRE2_DOLLAR_ENDONLY | PCRE2_ALLOW_EMPTY_CLASS : 0U);
    int error = 0;
    PCRE2_SIZE offset = 0;
    auto made = std::make_shared<compiled>();
    made->code.reset(
        pcre2_compile(code_units(source), source.size(), options, &error, &offset, dialect.get()));
    if (!made->code) {
        offset -= std::min(offset, opening_callout.size());
        if (is_ecmascript) {
            offset =
                offset < translated.origins.size() ? translated.origins[offset] : expression.size();
        }
        std::array<char, 256> cause{};
        pcre2_get_error_message(error, reinterpret_cast<PCRE2_UCHAR*>(cause.data()), cause.size());
        throw std::invalid_argument(text::concat("bad pattern '", text::clip(expression, 200),
                                                 "': ", cause.data(), " at offset ",
                                                 std::to_string(offset)));
    }
    made->expression = std::move(expression);
    compiled_ = std::move(made);
}

match pattern::search(std::string_view text) const {
    if (text::valid_utf8_length(text) != text.size()) {
        return search(text::to_valid_utf8(text));
    }
    search_memory memory;
    const std::unique_ptr<pcre2_general_context, pcre2_deleter<pcre2_general_context_free>> source(
        pcre2_general_context_create(search_memory::take, search_memory::give_back, &memory));
    const std::unique_ptr<pcre2_match_data, pcre2_deleter<pcre2_match_data_free>> data(
        pcre2_match_data_create(1, source.get()));
    const std::unique_ptr<pcre2_match_context, pcre2_deleter<pcre2_match_context_free>> limits(
        pcre2_match_context_create(source.get()));
    if (!data || !limits) {
        throw std::bad_alloc();
    }
    constexpr std::uint32_t heap_kibibytes = 256 * 1024;
    const std::size_t steps = std::min<std::size_t>(1'000'000 + (20 * text.size()), 50'000'000);
    time_point deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
    pcre2_set_match_limit(limits.get(), static_cast<std::uint32_t>(steps));
    pcre2_set_heap_limit(limits.get(), heap_kibibytes);
    pcre2_set_callout(limits.get(), stop_at_deadline, &deadline);
    const int found = pcre2_match(compiled_->code.get(), code_units(text), text.size(), 0,
                                  PCRE2_NO_UTF_CHECK, data.get(), limits.get());
    if (found == PCRE2_ERROR_NOMATCH) {
        return match::no;
    }
    return found >= 0 ? match::yes : match::too_costly;
}

const std::string& pattern::expression() const noexcept {
    return compiled_->expression;
}

} // namespace reprise
