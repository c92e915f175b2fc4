// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/coroutines.hpp"

namespace reprise::test {

/// A step whose attempts, by number, take so long and end so. The last is repeated.
struct timed_step {
    struct turn {
        duration takes;
        outcome<int> gives;
    };

    struct notes {
        std::string story; ///< As `1a0@0`: the attempt, its alternative, and when it began.
        int started = 0;
        int running = 0;
        int most_at_once = 0;
    };

    timed_step(testing::manual_clock& its_time, std::vector<turn> turns)
        : time(&its_time), script(std::move(turns)) {}

    testing::manual_clock* time;
    std::vector<turn> script;
    std::shared_ptr<notes> seen = std::make_shared<notes>();

    asio::awaitable<outcome<int>> operator()(attempt current) const {
        const auto number = static_cast<std::size_t>(current.number);
        const turn& now = script[std::min(number, script.size()) - 1];
        seen->story +=
            text::concat(seen->story.empty() ? "" : " ", std::to_string(number), "a",
                         std::to_string(current.alternative), "@", seconds_of({time->elapsed()}));
        ++seen->started;
        seen->most_at_once = std::max(seen->most_at_once, ++seen->running);
        const auto leave = [](notes* kept) { --kept->running; };
        const std::unique_ptr<notes, decltype(leave)> presence(seen.get(), leave);
        current.add_cost({10, 0});
        co_await time->sleep_until(time->now() + now.takes);
        co_return now.gives;
    }
};

} // namespace reprise::test
