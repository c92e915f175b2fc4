// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow.hpp>

#include "support/coroutines.hpp"
#include "support/postgres.hpp"

namespace reprise::test {

/// A store in a scratch folder, and jobs that run on real time with no waits in them.
struct job_fixture {
    scratch_folder folder;
    job_store store{store_under_test(folder.path() / "store")};
    asio::io_context context;
    std::shared_ptr<memory_sink> sink = std::make_shared<memory_sink>();
    job_options options{"job"};
    std::vector<item_result> announced;

    job_fixture() {
        options.sink = sink;
        options.on_result = [this](const item_result& result) { announced.push_back(result); };
    }

    template <class T>
    T finish(asio::awaitable<T> work) {
        const running task(context, std::move(work));
        context.restart();
        context.run();
        return task.get();
    }

    /// `id:status` for each stored result.
    std::string statuses() const {
        std::vector<std::string> parts;
        store.for_each_result(options.id, [&](const item_result& result) {
            parts.push_back(text::concat(result.id, ":", to_string(result.status)));
        });
        return text::join(parts, " ");
    }

    std::vector<dead_letter> letters() const {
        std::vector<dead_letter> all;
        store.for_each_dead_letter(options.id, {},
                                   [&](const dead_letter& letter) { all.push_back(letter); });
        return all;
    }
};

/// A step from a plain function.
inline step step_of(std::string name, std::function<outcome<json::value>(step_context&)> work,
                    retry_policy policy = retry_policy::once()) {
    return {
        std::move(name),
        [work = std::move(work)](step_context& context) -> asio::awaitable<outcome<json::value>> {
            co_return work(context);
        },
        std::move(policy)};
}

/// A job over the numbers from 1, one at a time.
inline job_definition job_over(int count, std::vector<step> steps) {
    job_definition job;
    job.items = [count](const auto& add) {
        for (int number = 1; number <= count; ++number) {
            add(number);
        }
    };
    job.steps = std::move(steps);
    job.max_parallel = 1;
    return job;
}

} // namespace reprise::test
