// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace reprise::detail {

/// The library's one way to what its public classes keep from their users. These are templates so
/// that it needs none of the higher modules' headers.
struct access {
    /// Null for the default policy.
    template <class Policy>
    static auto& settings(Policy& policy) noexcept {
        return policy.settings_;
    }

    /// A permit that must not outlive `breaker`, and in return shares no count with other threads.
    template <class Breaker, class Trace>
    static auto borrow_permit(const Breaker& breaker, const Trace& trace) {
        return Breaker::admit({std::shared_ptr<void>(), breaker.shared_.get()}, trace);
    }

    template <class Backend>
    static bool can_withhold(const Backend& way) noexcept {
        return way.can_withhold_request();
    }

    template <class Backend, class Request, class Watcher>
    static auto send_watched(Backend& way, const Request& request, std::string_view feedback,
                             Watcher& watcher) {
        return way.send_watched(request, feedback, &watcher);
    }

    template <class Gate>
    static auto& queue(const Gate& gate) noexcept {
        return *gate.queue_;
    }

    /// The first backend with its gate, and then the fallbacks.
    template <class Model>
    static const auto& routes(const Model& asked) noexcept {
        return *asked.routes_;
    }

    template <class Limit>
    static const auto& book(const Limit& limit) noexcept {
        return limit.book_;
    }

    template <class Limit, class Book>
    static Limit limit_on(Book book) {
        return Limit(std::move(book));
    }

    template <class Context>
    static auto& task(const Context& context) noexcept {
        return *context.task_;
    }

    template <class Context>
    static auto& spawned(Context& context) noexcept {
        return context.spawned_;
    }

    /// It borrows `key`.
    template <class Context, class Task, class Attempt>
    static Context context(Task& task, std::string_view key, Attempt current) {
        return Context(task, key, std::move(current));
    }

    template <class Schema>
    static const auto& graph(const Schema& schema) noexcept {
        return *schema.graph_;
    }

    template <class Validator>
    static const auto& rules(const Validator& judge) noexcept {
        return *judge.rules_;
    }

    template <class Scope>
    static const auto& runtime(const Scope& scope) noexcept {
        return scope.runtime_;
    }

    template <class Store>
    static const std::string& url(const Store& store) noexcept {
        return store.url_;
    }
};

} // namespace reprise::detail
