// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/scoring.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace reprise {
namespace {

constexpr double z = 1.959964; // For an interval of 95%.

/// The number with the fewest digits that is above `below` and at most `wanted`.
double shortest_between(double below, double wanted) {
    for (int digits = 1; digits < 9; ++digits) {
        const double scale = std::pow(10, digits);
        if (const double cut = std::floor(wanted * scale) / scale; cut > below && cut <= wanted) {
            return cut;
        }
    }
    return wanted;
}

/// The probability that `tosses` of a fair coin give at most `heads`.
double fair_coin_tail(std::int64_t heads, std::int64_t tosses) {
    double sum = 0;
    double log_term =
        -static_cast<double>(tosses) * std::numbers::ln2; // The term itself would underflow.
    for (std::int64_t k = 0; k <= heads; ++k) {
        sum += std::exp(log_term);
        log_term += std::log(static_cast<double>(tosses - k) / static_cast<double>(k + 1));
    }
    return sum;
}

} // namespace

estimated_share estimated_share::of(std::int64_t hits, std::int64_t count) noexcept {
    if (count <= 0) {
        return {};
    }
    const auto n = static_cast<double>(count);
    const double share = static_cast<double>(hits) / n;
    const double middle = (share + z * z / (2 * n)) / (1 + z * z / n);
    const double reach =
        z * std::sqrt(share * (1 - share) / n + z * z / (4 * n * n)) / (1 + z * z / n);
    return {share, hits == 0 ? 0 : middle - reach, hits == count ? 1 : middle + reach};
}

std::optional<probability_floor> recommend_floor(const job_score& score, double max_wrong) {
    if (score.amended > 0) {
        throw usage_error(
            "amended items hide the model's mistakes, so a floor needs a job that has none");
    }
    if (score.by_probability.empty()) {
        throw usage_error("no labelled answer has a probability; run the job with "
                          "validate: {min_probability: 0}");
    }
    auto answers = score.by_probability;
    std::ranges::sort(answers, std::greater());
    std::optional<probability_floor> lowest;
    probability_floor kept;
    for (std::size_t i = 0; i < answers.size(); ++i) {
        const auto [probability, is_right] = answers[i];
        ++kept.completed;
        kept.wrong += is_right ? 0 : 1;
        // No label vouches for answers below the least likely one.
        const double next =
            i + 1 < answers.size() ? answers[i + 1].first : (probability * 0.9) - 1e-9;
        if (next < probability && kept.share_wrong().high <= max_wrong) {
            kept.floor = shortest_between(next, probability);
            lowest = kept;
        }
    }
    return lowest;
}

std::int64_t labels_needed(double max_wrong) noexcept {
    return static_cast<std::int64_t>(std::ceil(z * z * ((1 / std::max(max_wrong, 1e-9)) - 1)));
}

score_comparison compare_scores(const job_score& first, const job_score& second) {
    score_comparison found;
    for (const auto& [item, first_is_right] : first.is_right) {
        const auto other = second.is_right.find(item);
        if (other == second.is_right.end()) {
            continue;
        }
        if (first_is_right) {
            ++(other->second ? found.both_right : found.only_first);
        } else {
            ++(other->second ? found.only_second : found.neither_right);
        }
    }
    found.p_value = std::min(1.0, 2 * fair_coin_tail(std::min(found.only_first, found.only_second),
                                                     found.only_first + found.only_second));
    return found;
}

} // namespace reprise
