// SPDX-License-Identifier: BSL-1.0

#include "validate/quotes/meaning.hpp"

#include "text/ascii.hpp"

#include <set>

namespace reprise::detail {
namespace {

using word_set = std::set<std::string, std::less<>>;

word_set folded_words(std::string_view spaced) {
    word_set words;
    for (const auto word : text::split(spaced, ' ')) {
        words.insert(split_text(word).folded);
    }
    return words;
}

} // namespace

std::vector<std::string_view> figures_in(const split_text& text, text_range run) {
    static const word_set number_words = folded_words(
        "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen "
        "fifteen sixteen seventeen eighteen nineteen twenty thirty forty fifty sixty seventy "
        "eighty ninety hundred thousand million billion trillion half "
        "零 一 二 两 兩 三 四 五 六 七 八 九 十 百 千 万 萬 亿 億 半");
    std::vector<std::string_view> figures;
    for (std::size_t i = run.begin; i < run.end; ++i) {
        if (text.units[i].is == text_unit::kind::figure ||
            number_words.contains(text.folded_at(i))) {
            figures.push_back(text.folded_at(i));
        }
    }
    return figures;
}

std::size_t count_negations(const split_text& text, text_range run) {
    static const word_set words = folded_words(
        "no not never none nor neither nobody nothing nowhere without cannot non unless except "
        "hardly denies denied dont doesnt didnt isnt wasnt arent werent cant wont "
        "nicht nichts kein keine keinen keinem keiner keines nie niemals ohne weder " // German
        "ne pas jamais aucun aucune rien sans ni "                                    // French
        "nunca jamás ningún ninguno ninguna nada nadie sin tampoco "                  // Spanish
        "não nem nenhum nenhuma sem mai senza nessun nessuno niente " // Portuguese, Italian
        "niet geen nooit zonder inte ikke ej aldrig utan uden uten "  // Dutch, Scandinavian
        "bez nigdy není nu ei değil yok tidak bukan tanpa không "
        "не нет ни без никогда ні δεν μη μην όχι لا لم لن ليس غير بدون לא אין בלי नहीं न मत बिना");
    // These are looked for across glyphs.
    static const word_set in_glyphs =
        folded_words("不 没 沒 未 无 無 非 别 別 莫 勿 否 ない なかっ なく なし ません ず ぬ "
                     "안 않 못 없 아니 ไม่ มิได้ ห้าม ບໍ່ មិន");
    std::size_t count = 0;
    for (std::size_t i = run.begin; i < run.end; ++i) {
        const std::string_view rest = text.folded_at({i, run.end});
        if (text.units[i].is == text_unit::kind::glyph) {
            count += static_cast<std::size_t>(std::ranges::count_if(
                in_glyphs, [&](const std::string& word) { return rest.starts_with(word); }));
        } else if (words.contains(text.folded_at(i)) ||
                   (text.folded_at(i) == "t" && // As in "isn't".
                    text::is_one_of(text.gap_before(i), {"'", "\u2019"}))) {
            ++count;
        }
    }
    return count;
}

bool may_be_opposites(std::string_view one, std::string_view other) {
    const auto [shorter, longer] =
        one.size() < other.size() ? std::pair(one, other) : std::pair(other, one);
    if (shorter.size() < 3 || shorter == longer) {
        return false;
    }
    return longer.ends_with(shorter) ||
           (longer.starts_with(shorter) &&
            text::is_one_of(longer.substr(shorter.size()), {"less", "free", "los", "frei"}));
}

} // namespace reprise::detail
