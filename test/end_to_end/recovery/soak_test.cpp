// SPDX-License-Identifier: BSL-1.0

// A seeded night with everything in it. SOAK_ROUNDS and SOAK_SEED choose another than the short
// one.

#include "support/numbered_jobs.hpp"

#include <mutex>
#include <random>

namespace reprise::test {

/// Answers the three questions about each item, in the weather of the round, and keeps count.
class soak_provider {
public:
    enum class weather : std::uint8_t { fair, unavailable, cut_off, limited };

    static bool always_fails(int item) { return item % 97 == 0; }
    static bool is_never_valid(int item) { return item % 101 == 0; }

    explicit soak_provider(const scratch_folder& folder) : folder_(&folder) {}

    /// The weather comes at the call `turn`, and lasts for `bad_calls` or 1.5 s. At the call `end`,
    /// it writes `now`.
    void begin_round(weather coming, int turn, int bad_calls, int end) {
        const std::lock_guard lock(mutex_);
        coming_ = coming;
        turn_ = calls_ + 1 + turn;
        fair_again_ = {};
        clearing_ = turn_ + bad_calls;
        end_ = calls_ + end;
    }

    void note_completed(int item) {
        const std::lock_guard lock(mutex_);
        reached_[item] = 4;
    }

    simulated_reply answer(const received_request& seen) {
        const std::lock_guard lock(mutex_);
        const int question = seen.prompt.at(0) - '0';
        const int item = std::stoi(seen.prompt.substr(2));
        // A question shows that the answers before it were stored.
        asked_again_ += question < reached_[item] ? 1 : 0;
        reached_[item] = std::max(reached_[item], question);
        if (++calls_ == end_) {
            folder_->write("now", "");
        }
        const time_point now = std::chrono::steady_clock::now();
        fair_again_ = calls_ == turn_ ? now + 1500ms : fair_again_;
        if (calls_ < clearing_ && now < fair_again_ && coming_ != weather::fair) {
            auto refusal = simulated_reply::error(coming_ == weather::limited ? 429 : 503);
            refusal.cut_after =
                coming_ == weather::cut_off ? std::optional<std::size_t>(5) : std::nullopt;
            return std::move(refusal).with_header("retry-after-ms", "20");
        }
        if (question == 2 && always_fails(item)) {
            return simulated_reply::error(500);
        }
        return question == 3 && is_never_valid(item)
                   ? "prose"
                   : text::concat(R"({"n":)", std::to_string(item), "}");
    }

    std::pair<int, int> calls_and_repeats() {
        const std::lock_guard lock(mutex_);
        return {calls_, asked_again_};
    }

private:
    const scratch_folder* folder_;
    std::mutex mutex_;
    std::map<int, int> reached_;
    weather coming_ = weather::fair;
    time_point fair_again_;
    int calls_ = 0;
    int turn_ = 0;
    int clearing_ = 0;
    int end_ = 0;
    int asked_again_ = 0;
};

/// The steps have no names, so each command that is put before them moves them all.
std::string soak_workflow(int commands, int attempts) {
    std::string steps;
    for (int number = 0; number < commands; ++number) {
        steps += text::concat("  - shell: ': ", std::to_string(number), "'\n");
    }
    const auto earlier = [&](int back) {
        return text::concat("${step_", std::to_string(commands + back), ".n}");
    };
    for (const auto& prompt : {std::string("1 ${item}"), "2 " + earlier(1), "3 " + earlier(2)}) {
        steps += text::concat("  - {llm: {model: openai/m, prompt: '", prompt,
                              "'}, validate: {required_fields: [n]}, refine: {max_attempts: ",
                              std::to_string(attempts), "}}\n");
    }
    return "map:\n  input: i.jsonl\n  max_parallel: 8\n  agent_template:\n" + steps;
}

BOOST_AUTO_TEST_SUITE(recovery_suite)

BOOST_FIXTURE_TEST_CASE(a_soak_loses_nothing_and_pays_for_nothing_twice, numbered_jobs_fixture) {
    constexpr int items = 2000;
    const auto setting = [](const char* name, int usual) {
        return static_cast<int>(text::parse_number(process_environment(name)).value_or(usual));
    };
    const int rounds = setting("SOAK_ROUNDS", 10);
    std::mt19937 random(static_cast<unsigned>(setting("SOAK_SEED", 1)));
    const auto below = [&](int limit) {
        return static_cast<int>(random() % static_cast<unsigned>(limit));
    };
    soak_provider night(folder);
    testing::provider_options plain;
    plain.tls = plain.keep_requests = false;
    const loopback_provider provider(
        [&](const received_request& seen) { return night.answer(seen); }, plain);
    use(provider);
    next_job();
    sh("seq 2000 >i.jsonl");
    folder.write("w.yaml", soak_workflow(0, 2));
    const std::string repeated = "reprise run w.yaml --job-id $J --continue -q";
    const int share = 3 * items / rounds;
    for (int round = 0; round < rounds; ++round) {
        std::string command = repeated;
        if (round % 3 == 2) {
            folder.write("w.yaml", soak_workflow(below(2), 1 + below(3)));
            command = round % 2 == 0 ? "reprise resume $J" : "reprise dlq retry $J --keep-finished";
            command += " --workflow w.yaml -q";
        }
        night.begin_round(static_cast<soak_provider::weather>(round % 4), below(share / 2),
                          1 + below(45), (share / 2) + below(share));
        const char* signal =
            std::array{"KILL", "TERM", "INT"}.at(static_cast<std::size_t>(below(3)));
        const auto result = sh(text::concat(
            "rm -f now; ", command, below(4) == 0 ? " --max-outage 0" : "",
            " >out & job=$!; until [ -e now ] || ! grep -qs 'State:.[^Z]' /proc/$job/status; do "
            "sleep 0.005; "
            "done\n"
            "kill -",
            signal,
            " $job; wait $job; echo $? >status; grep '\"completed\".*}$' out | cut -d'\"' -f4"));
        BOOST_TEST(folder.read("status") != "2\n", command << ": " << result.err);
        for (const auto& id : result.lines()) {
            night.note_completed(id.to_number<int>());
        }
    }
    night.begin_round(soak_provider::weather::fair, 0, 0, 0);
    BOOST_TEST(holds(sh(repeated).err, "finished: "));
    sh("reprise dlq retry $J --keep-finished -q");
    const auto results = sh("reprise results $J").lines();
    BOOST_REQUIRE(results.size() == std::size_t{items});
    int wrong = 0;
    for (int item = 1; const auto& result : results) {
        const bool is_bad =
            soak_provider::always_fails(item) || soak_provider::is_never_valid(item);
        const bool is_right = is_bad ? result.at("status") == "failed"
                                     : result.at("output") == json::object{{"n", item}};
        wrong += is_right ? 0 : 1;
        ++item;
    }
    const auto [calls, repeats] = night.calls_and_repeats();
    BOOST_TEST_MESSAGE("soak: " << calls << " calls, " << repeats << " for a stored answer, "
                                << wrong << " wrong results");
    BOOST_TEST((wrong == 0 && repeats == 0));
    BOOST_TEST(standing() == "1961 0 39");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
