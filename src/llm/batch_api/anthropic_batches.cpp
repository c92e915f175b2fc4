// SPDX-License-Identifier: BSL-1.0

// Anthropic's Message Batches: the lines go up in the request that creates the batch.

#include "llm/batch_api/http_batch_api.hpp"
#include "llm/errors/classify.hpp"
#include "text/json/json_reader.hpp"

namespace reprise::detail {
namespace {

constexpr std::string_view message_batches_path = "/v1/messages/batches";

/// A piece of the lines as the elements of an array.
asio::awaitable<std::string> read_as_elements(batch_spool& lines, std::uint64_t offset) {
    std::string piece = co_await lines.read(offset);
    std::ranges::replace(piece, '\n', ',');
    if (!piece.empty() && offset + piece.size() == lines.size()) {
        piece.back() = ']';
    }
    co_return piece;
}

class anthropic_batches final : public http_batch_api {
public:
    explicit anthropic_batches(const http_backend& online)
        : http_batch_api(online.client(), online.target(), std::string(message_batches_path),
                         "after_id") {}

    batch_limits limits() const noexcept override { return {100'000, 255'999'000}; }

    batch_line decode(std::string_view line) const override {
        const json::value parsed = text::read_sent_json(line).value.value_or(json::value());
        const std::string id{text::json_view(parsed)["custom_id"].string()};
        const auto result = text::json_view(parsed)["result"];
        const auto type = result["type"].string();
        if (type == "succeeded") {
            return {id, read_answer(200, result["message"])};
        }
        if (type == "errored") {
            return {id, read_error(find_error(result))};
        }
        if (type == "expired" || type == "canceled") {
            return {id, failure(failure_kind::missing,
                                text::concat(name(), ": the request did not run (", type, ")"))};
        }
        return {id, failure(failure_kind::invalid_response, name() + ": the result is unreadable")};
    }

    /// A batch carries no mark of ours. The handle is the id of the newest batch before it, which
    /// narrows the search without comparing our clock with the provider's.
    asio::awaitable<outcome<std::string>> prepare(batch_spool&) override {
        std::string newest;
        const visitor visit = [&](batch_info info, text::json_view) {
            newest = std::move(info.id);
            return false;
        };
        const auto listed = co_await list(visit, 1);
        if (!listed) {
            co_return listed.error();
        }
        co_return newest;
    }

    asio::awaitable<outcome<batch_info>> create(const batch_intent&, batch_spool& lines) override {
        http::request message = request_for("POST", message_batches_path);
        message.headers.emplace_back("Content-Type", "application/json");
        message.body = R"({"requests":[)";
        message.source.size = lines.size();
        message.source.read = [&lines](std::uint64_t at) { return read_as_elements(lines, at); };
        message.source.ending = "}";
        message.streamed = true;
        message.repeatable = false;
        return exchange_for_batch(std::move(message));
    }

    asio::awaitable<outcome<std::vector<batch_info>>> find(const batch_intent& intent) override {
        std::vector<batch_info> found;
        const visitor visit = [&](batch_info info, text::json_view batch) {
            if (info.id == intent.handle || batch["archived_at"]) {
                return false;
            }
            if (info.total == 0 || std::cmp_equal(info.total, intent.records)) {
                found.push_back(std::move(info));
            }
            return true;
        };
        const auto listed = co_await list(visit, 100);
        if (!listed) {
            co_return listed.error();
        }
        co_return found;
    }

    asio::awaitable<outcome<void>> discard(const batch_intent&) override {
        co_return outcome<void>();
    }

private:
    json::object line_for(std::string_view custom_id, json::object body) const override {
        json::object line;
        line["custom_id"] = custom_id;
        line["params"] = std::move(body);
        return line;
    }

    http::request request_for_file(const std::string& file) const override {
        return request_for(
            "GET", text::concat(message_batches_path, "/", http::percent_encode(file), "/results"));
    }

    batch_info read_batch(text::json_view batch) const override {
        const auto counts = batch["request_counts"];
        batch_info info;
        info.id = safe_text(batch["id"]);
        info.status = safe_text(batch["processing_status"]);
        info.ended = info.status == "ended";
        info.succeeded = token_count(counts["succeeded"]);
        info.failed = token_count(counts["errored"]) + token_count(counts["canceled"]) +
                      token_count(counts["expired"]);
        info.total = info.succeeded + info.failed + token_count(counts["processing"]);
        if (info.ended) {
            info.result_files.push_back(info.id);
        }
        return info;
    }
};

} // namespace

std::shared_ptr<batch_api> make_anthropic_batches(const http_backend& online) {
    return std::make_shared<anthropic_batches>(online);
}

} // namespace reprise::detail
