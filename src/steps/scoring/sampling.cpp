// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/sampling.hpp>

#include <map>
#include <random>
#include <stdexcept>

namespace reprise {

item_source sample_of(item_source items, std::int64_t count, std::uint64_t seed) {
    if (count < 1) {
        throw std::invalid_argument("a sample needs at least one item");
    }
    return [items = std::move(items), count, seed](const std::function<bool(json::value)>& add) {
        // Each item draws a number, and the lowest are kept. The standard fixes this engine's
        // output.
        std::mt19937_64 random(seed);
        std::multimap<std::uint64_t, std::int64_t> position_by_draw;
        std::map<std::int64_t, json::value> kept;
        std::int64_t position = 0;
        items([&](json::value item) {
            position_by_draw.emplace(random(), ++position);
            kept.emplace(position, std::move(item));
            if (std::ssize(kept) > count) {
                kept.erase(position_by_draw.extract(std::prev(position_by_draw.end())).mapped());
            }
            return true;
        });
        for (auto& entry : kept) {
            if (!add(std::move(entry.second))) {
                return;
            }
        }
    };
}

} // namespace reprise
