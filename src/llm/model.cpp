// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/model.hpp>

#include <reprise/llm/ask.hpp>

#include "llm/cost/call_meter.hpp"
#include "llm/cost/price_list.hpp"
#include "llm/cost/worst_case.hpp"
#include "llm/model_events.hpp"
#include "llm/protocols/http_backend.hpp"
#include "llm/rate_limit/gate_queue.hpp"
#include "llm/reply/answer_checks.hpp"
#include "llm/reply/reply_completion.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/conversation.hpp"
#include "llm/request/request_flaws.hpp"
#include "retry/failure/usage_fields.hpp"
#include "text/access.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"

namespace reprise {
namespace {

detail::gate_claim claim_for(const model_request& request, std::string_view feedback,
                             const attempt& current) {
    constexpr double bytes_per_token = 4;
    constexpr double tokens_per_file = 1600; // A page; its bytes say nothing of that.
    const std::size_t bytes = detail::text_size_of(request, feedback);
    const failure* last = current.last_failure();
    detail::gate_claim claim;
    claim.tokens = (static_cast<double>(bytes) / bytes_per_token) +
                   (static_cast<double>(detail::attachments_of(request).size()) * tokens_per_file) +
                   std::max(request.max_tokens.value_or(0), 0);
    claim.was_refused = last != nullptr && last->kind == failure_kind::rate_limit;
    claim.cautious = claim.was_refused && current.number > 2;
    claim.longest_wait = current.longest_wait();
    return claim;
}

earlier_answers earlier_answers_of(const attempt& current) {
    earlier_answers earlier = detail::earlier_answers_in(current.history());
    // A dead letter that is retried has its last failure as context, and no history.
    if (earlier.cut_off == 0 && current.context_kind == failure_kind::truncated) {
        earlier.cut_off = 1;
    }
    return earlier;
}

/// What one request needs before it is sent: a place among the connections, and leave of the gate.
struct clearance {
    concurrency_limit::place line;
    outcome<detail::gate_ticket> ticket;
    bool try_get(const detail::model_route& route, const detail::gate_claim& claim) {
        const auto* connections = route.backend->connections();
        if (connections != nullptr && !line) {
            line = connections->try_acquire();
            if (!line) {
                return false;
            }
        }
        const auto passed = detail::access::queue(route.gate).try_pass(claim);
        if (passed) {
            ticket = *passed;
        }
        return passed.has_value();
    }

    asio::awaitable<void> get(const detail::model_route& route, const detail::gate_claim& claim) {
        const auto* connections = route.backend->connections();
        if (connections != nullptr && !line) {
            line = co_await connections->acquire();
            if (try_get(route, claim)) {
                co_return;
            }
        }
        line = {}; // The host's other models may have no need to wait.
        co_await detail::access::queue(route.gate).pass(claim, ticket);
        if (connections != nullptr && ticket) {
            line = co_await connections->acquire();
        }
    }
};

/// Has the last word on one request, for the gate and for the cost limit.
class request_watcher final : public detail::send_watcher {
public:
    request_watcher(const detail::model_route& route, clearance& cleared, detail::call_meter& meter,
                    const attempt& current) noexcept
        : route_(&route), cleared_(&cleared), meter_(&meter), current_(&current) {}

    /// Nothing was sent, and the request must queue again.
    bool was_withheld() const noexcept { return was_withheld_; }

    bool may_be_sent() override {
        const detail::gate_ticket& ticket = *cleared_->ticket;
        was_withheld_ =
            std::exchange(is_first_, false) &&
            (!meter_->is_covered() ||
             (ticket.is_scout && !detail::access::queue(route_->gate).may_send(ticket)));
        if (!was_withheld_) {
            meter_->on_sending();
        }
        return !was_withheld_;
    }

    asio::awaitable<outcome<void>> before_next_part(token_usage so_far) override {
        meter_->on_part_end(so_far);
        outcome<void> reserved;
        if (meter_->must_reserve()) {
            co_await current_->untimed(reserve_again(reserved));
        }
        co_return reserved;
    }

private:
    /// Those who hold the money that it waits for may be waiting for its connection.
    asio::awaitable<void> reserve_again(outcome<void>& reserved) {
        cleared_->line = {};
        co_await meter_->reserve(reserved);
        if (const auto* connections = route_->backend->connections();
            connections != nullptr && reserved) {
            cleared_->line = co_await connections->acquire();
        }
    }

    const detail::model_route* route_;
    clearance* cleared_;
    detail::call_meter* meter_;
    const attempt* current_;
    bool is_first_ = true;
    bool was_withheld_ = false;
};

/// What a stream had reported when the exception that is being handled ended it.
token_usage usage_at_exception() noexcept {
    try {
        throw;
    } catch (const detail::cancelled_stream& cut) {
        return cut.usage;
    } catch (...) {
        return {};
    }
}

/// What the references name must outlive it. It owns its route, which its destructors need: a
/// context that goes may destroy a caller before its attempt.
asio::awaitable<outcome<model_reply>>
call_through_gate(detail::model_route route, const std::optional<cost_limit>& limit,
                  const model_request& request, std::string_view feedback, const attempt& current,
                  detail::gate_claim claim) {
    auto& gate = detail::access::queue(route.gate);
    // Scouts are timed by a real network, of which another clock knows nothing.
    claim.can_scout =
        detail::access::can_withhold(*route.backend) && &gate.time() == steady_clock().get();
    const detail::cost_forecast forecast = detail::forecast_for(route, request, feedback);
    backend_reply result;
    duration waited{};
    // A request that never reached the model is no attempt, so the policy is not asked about it.
    constexpr int most_rewordings = 8;
    for (int sent = 0, rewordings = 0; rewordings <= most_rewordings; ++sent) {
        detail::call_meter meter(route, limit, forecast);
        if (outcome<void> reserved; meter.is_limited()) {
            co_await current.untimed(meter.reserve(reserved));
            if (!reserved) {
                co_return std::move(reserved).error();
            }
        }
        clearance cleared;
        if (!cleared.try_get(route, claim)) {
            co_await current.untimed(cleared.get(route, claim));
        }
        if (!cleared.ticket) {
            co_return std::move(cleared.ticket).error();
        }
        // With no limit it need not wait for money, and so is in the ledger only once it may go.
        if (outcome<void> reserved; meter.must_reserve() && !meter.is_limited()) {
            co_await current.untimed(meter.reserve(reserved));
            if (!reserved) {
                co_return std::move(reserved).error();
            }
        }
        if (sent == 0) {
            detail::trace_model_call(current.trace(), route.backend->name(), current.number,
                                     request, feedback);
        }
        request_watcher watcher(route, cleared, meter, current);
        try {
            result =
                co_await detail::access::send_watched(*route.backend, request, feedback, watcher);
        } catch (...) {
            meter.on_cancellation(usage_at_exception());
            current.add_cost(meter.cost());
            throw;
        }
        if (watcher.was_withheld()) {
            continue;
        }
        meter.on_result(result);
        current.add_cost(result.reply.usage);
        gate.report(*cleared.ticket, result);
        cleared.line = {};
        detail::trace_model_warning(current.trace(), route.backend->name(), result.warning);
        const duration wait = result.resend_after.value_or(duration::zero());
        if (!result.error || !result.resend_after || waited + wait > claim.longest_wait) {
            break;
        }
        if (wait > duration::zero()) {
            waited += wait;
            auto sleeping = gate.time().sleep_until(gate.time().now() + wait);
            co_await current.untimed(std::move(sleeping));
        } else {
            ++rewordings;
        }
    }
    if (!result.error || !result.reply.finish_reason.empty() ||
        detail::has_tokens(result.reply.usage)) {
        detail::trace_model_response(current.trace(), route.backend->name(), result.reply,
                                     current.is_hedge() ? current.number : 0);
    }
    if (!result.error) {
        result.error = detail::settle_reply(request, result.reply);
    }
    if (result.error) {
        co_return std::move(*result.error);
    }
    co_return std::move(result.reply);
}

/// As `call_through_gate`, for a request whose `max_tokens` a cost limit may have to choose. With
/// no limit its answer would not have been cut, so it is asked for again within the attempt.
asio::awaitable<outcome<model_reply>>
call_within_limit(detail::model_route route, const std::optional<cost_limit>& limit,
                  model_request& request, std::string_view feedback, const attempt& current,
                  detail::gate_claim claim) {
    detail::tariff& tariff = *route.tariff;
    int& growths = request.earlier.cut_off;
    growths = std::max(growths, tariff.growths_needed.load());
    for (token_usage of_cut_answers;;) {
        detail::limit_answer(request, route.backend->name(), tariff.prices);
        auto calling = call_through_gate(route, limit, request, feedback, current, claim);
        auto reply = co_await std::move(calling);
        if (reply) {
            if (request.earlier.token_ceiling > 0 && growths > tariff.growths_needed) {
                tariff.growths_needed = growths;
            }
            reply->usage += of_cut_answers;
            co_return reply;
        }
        failure& error = reply.error();
        // Some servers refuse a prompt that leaves less of the window than `max_tokens`.
        constexpr int least_tokens = 256;
        if (error.kind == failure_kind::context_length && !detail::has_tokens(error.usage()) &&
            request.earlier.token_ceiling > 0 && request.max_tokens > least_tokens) {
            request.earlier.token_ceiling = request.max_tokens.value_or(0) / 2;
            continue;
        }
        error.add_usage(of_cut_answers);
        const bool is_cut =
            error.code == failure_code::token_limit || error.code == failure_code::reasoning_limit;
        if (!is_cut || error.permanent ||
            request.max_tokens.value_or(0) >= request.earlier.token_ceiling) {
            co_return reply;
        }
        of_cut_answers = error.usage();
        ++growths;
        if (request.on_restart && !current.is_hedge()) {
            request.on_restart();
        }
    }
}

asio::awaitable<outcome<model_reply>> fit_and_call(detail::model_route route,
                                                   std::optional<cost_limit> limit,
                                                   model_request request, attempt current) {
    if (current.is_hedge()) {
        request.on_text = nullptr; // The slow attempt is still writing there.
    } else if (current.number > 1 && request.on_restart) {
        request.on_restart();
    }
    request.earlier = earlier_answers_of(current);
    request.patience = std::max(request.patience, current.timeout().value_or(duration()));
    if (!detail::attachments_of(request).empty()) {
        auto loaded = co_await detail::load_attachments(request);
        if (!loaded) {
            co_return std::move(loaded).error();
        }
    }
    if (auto refused = detail::refusal_by(*route.backend, request)) {
        co_return std::move(*refused);
    }
    const bool is_limited = detail::is_enforced(limit);
    if (is_limited && !route.tariff) {
        co_return detail::cost_limit_failure(
            text::concat("a cost limit needs the price of ", route.backend->name()));
    }
    if (auto bar = is_limited ? detail::bar_to_cost_limit(route.backend->additions() +
                                                          to_json_text(request.extra))
                              : std::nullopt) {
        co_return std::move(*bar);
    }
    // A repair or a fallback has a question of its own, and so no fields to keep.
    const failure* to_fix = current.context();
    to_fix = current.is_remedy && to_fix != nullptr && !to_fix->fields().empty() ? nullptr : to_fix;
    const std::string feedback = detail::place_feedback(request, current.feedback(), to_fix);
    const auto claim = claim_for(request, feedback, current);
    // A listener gets the whole answer, and not the fields that complete it.
    const auto on_whole = request.field_retry ? std::exchange(request.on_text, nullptr) : nullptr;
    auto calling =
        is_limited ? call_within_limit(std::move(route), limit, request, feedback, current, claim)
                   : call_through_gate(std::move(route), limit, request, feedback, current, claim);
    auto reply = co_await std::move(calling);
    if (reply && on_whole) {
        on_whole(reply->text);
    }
    co_return reply;
}

const detail::model_route& route_of(const model& asked, const attempt& current) {
    const auto chosen = std::clamp(current.alternative, 0, asked.fallback_count());
    return detail::access::routes(asked)[static_cast<std::size_t>(chosen)];
}

asio::awaitable<model_reply> value_or_throw(asio::awaitable<outcome<model_reply>> call) {
    auto reply = co_await std::move(call);
    co_return std::move(reply).value();
}

} // namespace

model::model(std::shared_ptr<backend> way, rate_gate gate) {
    detail::require(way != nullptr, "the backend may not be null");
    routes_ = std::make_shared<std::vector<detail::model_route>>(
        1, detail::model_route{std::move(way), std::move(gate)});
}

model model::with_fallback(const model& other) const {
    auto all = std::make_shared<std::vector<detail::model_route>>(*routes_);
    all->insert(all->end(), other.routes_->begin(), other.routes_->end());
    model copy = *this;
    copy.routes_ = std::move(all);
    copy.limit_ = limit_ ? limit_ : other.limit_;
    return copy;
}

model model::with_prices(const token_prices& prices) const {
    detail::check_range(prices);
    auto all = std::make_shared<std::vector<detail::model_route>>(*routes_);
    all->front().tariff = std::make_shared<detail::tariff>(prices);
    model copy = *this;
    copy.routes_ = std::move(all);
    return copy;
}

model model::with_cost_limit(std::optional<cost_limit> limit) const {
    model copy = *this;
    copy.limit_ = std::move(limit);
    return copy;
}

std::optional<token_prices> model::prices() const {
    const auto& known = routes_->front().tariff;
    return known ? std::optional(known->prices) : std::nullopt;
}

asio::awaitable<outcome<model_reply>> model::try_call(model_request request,
                                                      attempt current) const {
    const detail::model_route& route = route_of(*this, current);
    return fit_and_call(route, limit_, std::move(request), std::move(current));
}

asio::awaitable<model_reply> model::call(model_request request, attempt current) const {
    return value_or_throw(try_call(std::move(request), std::move(current)));
}

asio::awaitable<model_reply> model::call(model_request request, std::string failure_context) const {
    attempt current;
    current.failure_context = std::move(failure_context);
    return call(std::move(request), std::move(current));
}

const std::string& model::name() const noexcept {
    return routes_->front().backend->name();
}

const rate_gate& model::gate() const noexcept {
    return routes_->front().gate;
}

int model::fallback_count() const noexcept {
    return static_cast<int>(routes_->size()) - 1;
}

} // namespace reprise
