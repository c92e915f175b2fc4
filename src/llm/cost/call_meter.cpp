// SPDX-License-Identifier: BSL-1.0

#include "llm/cost/call_meter.hpp"

#include "llm/cost/worst_case.hpp"
#include "retry/failure/usage_fields.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"

#include <utility>

namespace reprise::detail {
namespace {

std::string tier_asked_by(const json::value& fields) {
    const text::json_view view(fields);
    return text::lower(
        (view["service_tier"] ? view["service_tier"] : view["serviceTier"]).string());
}

token_usage tokens_since(const token_usage& earlier, const token_usage& so_far) {
    token_usage part{so_far.input_tokens - earlier.input_tokens,
                     so_far.output_tokens - earlier.output_tokens};
    for (const auto& [name, count] : usage_parts) {
        part.*count = so_far.*count - earlier.*count;
    }
    return part;
}

} // namespace

cost_forecast forecast_for(const model_route& route, const model_request& request,
                           std::string_view feedback) {
    cost_forecast forecast;
    if (route.tariff) {
        forecast.most =
            most_tokens_of(request, feedback, route.backend->name(), route.tariff->prices);
        forecast.asked_tier = tier_asked_by(request.extra);
        if (const std::string added = route.backend->additions();
            forecast.asked_tier.empty() && !added.empty()) {
            forecast.asked_tier =
                tier_asked_by(text::read_json(added).value.value_or(json::value()));
        }
    }
    return forecast;
}

call_meter::call_meter(const model_route& route, const std::optional<cost_limit>& limit,
                       cost_forecast forecast)
    : tariff_(route.tariff), model_name_(tariff_ && limit ? route.backend->name() : ""),
      forecast_(std::move(forecast)), money_(limit) {}

asio::awaitable<void> call_meter::reserve(outcome<void>& verdict) {
    if (const std::string tier = tariff_->unpriced_tier(forecast_.asked_tier);
        money_.is_limited() && !tier.empty()) {
        verdict = cost_limit_failure(text::concat("a cost limit needs the price of ", model_name_,
                                                  " in the tier of service '", tier, "'"));
        co_return;
    }
    reserved_ = worst_case();
    co_await money_.reserve(reserved_, verdict);
}

bool call_meter::is_covered() const {
    return !tariff_ || !money_.is_limited() ||
           (worst_case() <= reserved_ && tariff_->unpriced_tier(forecast_.asked_tier).empty());
}

void call_meter::on_sending() {
    is_sent_ = true;
    money_.cost_if_dropped = with_bound({}, forecast_.asked_tier, false);
}

void call_meter::on_part_end(const token_usage& so_far) {
    const std::int64_t written = so_far.output_tokens - cost_.output_tokens;
    end_part(so_far, forecast_.asked_tier, written > 0);
    forecast_.most.input_tokens +=
        written > 0 ? written : forecast_.most.output_tokens; // The next reads it.
}

void call_meter::on_cancellation(const token_usage& so_far) {
    if (is_sent_) {
        end_part(has_tokens(so_far) ? so_far : cost_, forecast_.asked_tier, false);
    }
}

void call_meter::on_result(backend_reply& result) {
    model_reply& reply = result.reply;
    if (result.error && !has_tokens(reply.usage)) {
        reply.usage = result.error->usage();
    }
    if (!tariff_ && reply.usage.priced_tokens > 0) {
        cost_ = reply.usage; // Its backend knows the prices.
        money_.cost_if_dropped = cost_;
        return;
    }
    if (is_sent_ && may_be_billed(result)) {
        const bool has_ended = !result.error || !reply.finish_reason.empty();
        const bool has_output = !reply.text.empty() || !reply.calls.empty() ||
                                (result.error && result.error->kind == failure_kind::truncated);
        const bool is_whole =
            has_ended && (reply.usage.output_tokens > cost_.output_tokens || !has_output);
        const std::string& tier =
            reply.service_tier.empty() ? forecast_.asked_tier : reply.service_tier;
        if (end_part(reply.usage, tier, is_whole) && money_.is_limited() &&
            result.warning.empty()) {
            result.warning = text::concat(
                "a call cost ", format_dollars(to_dollars(cost_.nanodollars)),
                ", though its worst case was taken to be ", format_dollars(to_dollars(reserved_)),
                ". Later calls reserve more, but those in flight may pass the cost limit");
        }
    }
    money_.cost_if_dropped = {};
    reply.usage = cost_;
    if (result.error) {
        result.error->set_usage(cost_);
    }
}

bool call_meter::end_part(const token_usage& so_far, std::string_view tier, bool is_whole) {
    const token_usage part = with_bound(tokens_since(cost_, so_far), tier, is_whole);
    const bool is_dearer = tariff_ && tariff_->learn(forecast_.most, part, tier);
    cost_ += part;
    is_sent_ = false;
    money_.cost_if_dropped = {};
    if (tariff_ || part.unreported_calls > 0) {
        money_.settle(0, part);
    }
    return is_dearer;
}

token_usage call_meter::with_bound(token_usage part, std::string_view tier, bool is_whole) const {
    const bool is_reported = is_whole && part.input_tokens > 0;
    if (!tariff_) {
        part.unreported_calls = is_reported ? 0 : 1;
        return part;
    }
    token_usage most = part.input_tokens > 0 ? part : forecast_.most;
    most.output_tokens =
        is_whole ? part.output_tokens : std::max(part.output_tokens, forecast_.most.output_tokens);
    part = tariff_->prices.priced(part, tier);
    if (!is_reported || !tariff_->prices.has_tier(tier)) {
        // A tier with no price has no true bound, so it keeps at least what it had reserved.
        const std::int64_t worst = std::max(tariff_->worst_case(most, tier),
                                            tariff_->prices.has_tier(tier) ? 0 : reserved_);
        part.unreported_nanodollars = std::max<std::int64_t>(worst - part.nanodollars, 0);
        part.unreported_calls = !is_reported && part.unreported_nanodollars > 0 ? 1 : 0;
    }
    return part;
}

} // namespace reprise::detail
