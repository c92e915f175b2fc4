// SPDX-License-Identifier: BSL-1.0

// Gemini's batch API: the lines go up as a file, in an upload of two steps, and come back in one.

#include "llm/batch_api/http_batch_api.hpp"
#include "text/json/json_reader.hpp"

#include <array>

namespace reprise::detail {
namespace {

constexpr std::string_view gemini_batches_path = "/v1beta/batches";
constexpr std::string_view display_prefix = "reprise-";

std::string less_prefix(std::string name, std::string_view prefix) {
    return name.erase(0, name.starts_with(prefix) ? prefix.size() : 0);
}

/// An error of a batch has the number that gRPC gives it, where one online has an HTTP status.
json::value with_http_status(text::json_view error) {
    constexpr std::array statuses{500, 500, 500, 400, 504, 404, 409, 403, 429,
                                  400, 409, 400, 400, 500, 503, 500, 401};
    json::value changed = error.copy();
    if (const auto code = error["code"].integer(); code > 0 && code < std::ssize(statuses)) {
        changed.at("code") = statuses.at(static_cast<std::size_t>(code));
    }
    return changed;
}

/// Counts come as strings, and a zero may be left out.
std::int64_t count_in(text::json_view given) {
    const double count = given.number().value_or(text::parse_number(given.string()).value_or(0));
    return static_cast<std::int64_t>(std::clamp(count, 0.0, 1e9));
}

class gemini_batches final : public http_batch_api {
public:
    explicit gemini_batches(const http_backend& online)
        : http_batch_api(online.client(), online.target(), std::string(gemini_batches_path),
                         "pageToken", "pageSize") {}

    /// No limit on records is stated. A batch that expires keeps nothing, so it should not be vast.
    batch_limits limits() const noexcept override { return {100'000, 1'999'999'000}; }

    batch_line decode(std::string_view line) const override {
        const json::value parsed = text::read_sent_json(line).value.value_or(json::value());
        const text::json_view fields(parsed);
        const std::string id(fields["key"].string());
        if (fields["response"]) {
            return {id, read_answer(200, fields["response"])};
        }
        failure error = read_error(with_http_status(fields["error"]));
        constexpr std::int64_t cancelled = 1;
        if (!fields["error"]) {
            error.kind = failure_kind::invalid_response;
        } else if (fields["error"]["code"].integer() == cancelled) {
            error.kind = failure_kind::missing;
        }
        return {id, std::move(error)};
    }

    /// The handle is the id of the uploaded file.
    asio::awaitable<outcome<std::string>> prepare(batch_spool& lines) override {
        http::request message = request_for("POST", "/upload/v1beta/files");
        message.headers.emplace_back("Content-Type", "application/json");
        message.headers.emplace_back("X-Goog-Upload-Protocol", "resumable");
        message.headers.emplace_back("X-Goog-Upload-Command", "start");
        message.headers.emplace_back("X-Goog-Upload-Header-Content-Length",
                                     std::to_string(lines.size()));
        message.headers.emplace_back("X-Goog-Upload-Header-Content-Type", "jsonl");
        message.body = R"({"file":{"mimeType":"jsonl"}})";
        const auto started = co_await send(message);
        auto upload =
            started ? upload_to(started->header("x-goog-upload-url"), lines) : started.error();
        if (!upload) {
            co_return std::move(upload).error();
        }
        const auto file = co_await exchange(std::move(*upload));
        if (!file) {
            co_return file.error();
        }
        std::string id = less_prefix(safe_text(text::json_view(*file)["file"]["name"]), "files/");
        if (id.empty()) {
            co_return failure(failure_kind::invalid_response, name() + ": the reply holds no file");
        }
        co_return id;
    }

    asio::awaitable<outcome<batch_info>> create(const batch_intent& intent, batch_spool&) override {
        json::object body;
        auto& batch = body["batch"].emplace_object();
        batch["displayName"] = text::concat(display_prefix, intent.tag);
        batch["inputConfig"].emplace_object()["fileName"] = "files/" + intent.handle;
        http::request message =
            request_for("POST", gemini_model_path(target()) + ":batchGenerateContent");
        message.headers.emplace_back("Content-Type", "application/json");
        message.body = to_json_text(std::move(body));
        message.repeatable = false;
        return exchange_for_batch(std::move(message));
    }

    asio::awaitable<outcome<std::vector<batch_info>>> find(const batch_intent& intent) override {
        return find_tagged(intent);
    }

    /// The reply to it is empty.
    asio::awaitable<outcome<batch_info>> cancel(const std::string& id) override {
        const auto message = request_for(
            "POST", text::concat(gemini_batches_path, "/", http::percent_encode(id), ":cancel"));
        const auto cancelled = co_await send(message);
        if (!cancelled) {
            co_return cancelled.error();
        }
        co_return co_await poll(id);
    }

    asio::awaitable<outcome<void>> discard(const batch_intent& intent) override {
        if (intent.handle.empty()) {
            co_return outcome<void>();
        }
        const auto message =
            request_for("DELETE", "/v1beta/files/" + http::percent_encode(intent.handle));
        const auto deleted = co_await send(message);
        co_return deleted ? outcome<void>() : deleted.error();
    }

private:
    /// Only the path and the query of `given` are used, so the key goes to no other origin.
    outcome<http::request> upload_to(std::string_view given, batch_spool& lines) const {
        http::url place;
        try {
            place = http::parse_url(given, "the address of the upload");
        } catch (const std::invalid_argument& flaw) {
            return failure(failure_kind::invalid_response, text::concat(name(), ": ", flaw.what()));
        }
        const bool is_ours = place.origin == target().base.origin;
        http::request message = request_for(
            "POST", less_prefix(place.path, is_ours ? target().base.path : ""), place.query);
        message.headers.emplace_back("X-Goog-Upload-Offset", "0");
        message.headers.emplace_back("X-Goog-Upload-Command", "upload, finalize");
        message.source.size = lines.size();
        message.source.read = [&lines](std::uint64_t offset) { return lines.read(offset); };
        message.streamed = true;
        return message;
    }

    json::object line_for(std::string_view custom_id, json::object body) const override {
        json::object line;
        line["key"] = custom_id;
        line["request"] = std::move(body);
        return line;
    }

    http::request request_for_file(const std::string& file) const override {
        return request_for(
            "GET", text::concat("/download/v1beta/files/", http::percent_encode(file), ":download"),
            "alt=media");
    }

    /// An empty list may be an empty object.
    listed_page read_page(text::json_view page) const override {
        listed_page read{page["operations"].elements(), std::nullopt,
                         page["operations"].is_array() || page.members().empty()};
        if (!page["nextPageToken"].string().empty()) {
            read = {read.batches, std::string(page["nextPageToken"].string()), true};
        }
        return read;
    }

    batch_info read_batch(text::json_view operation) const override {
        const auto batch = operation["metadata"];
        batch_info info;
        info.id = less_prefix(safe_text(operation["name"]), "batches/");
        info.status = safe_text(batch["state"]);
        if (batch["displayName"].string().starts_with(display_prefix)) {
            info.tag = less_prefix(safe_text(batch["displayName"]), display_prefix);
        }
        const auto state = info.status.substr(info.status.rfind('_') + 1);
        info.ended = text::is_one_of(state, {"SUCCEEDED", "FAILED", "CANCELLED", "EXPIRED"});
        info.total = count_in(batch["batchStats"]["requestCount"]);
        info.failed = count_in(batch["batchStats"]["failedRequestCount"]);
        const auto file = batch["output"]["responsesFile"] ? batch["output"]["responsesFile"]
                                                           : operation["response"]["responsesFile"];
        if (!file.string().empty()) {
            info.result_files.push_back(less_prefix(safe_text(file), "files/"));
        }
        // One that ended in any other way may count answers, and have kept none.
        (!info.ended || state == "SUCCEEDED" || file ? info.succeeded : info.lost) =
            count_in(batch["batchStats"]["successfulRequestCount"]);
        if (state == "SUCCEEDED" && !file) {
            info.lacks_answers = true;
            info.succeeded = std::max<std::int64_t>(info.succeeded, info.failed == 0 ? 1 : 0);
        }
        if (state == "FAILED") {
            info.error = read_error(with_http_status(operation["error"]));
        }
        return info;
    }
};

} // namespace

std::shared_ptr<batch_api> make_gemini_batches(const http_backend& online) {
    return std::make_shared<gemini_batches>(online);
}

} // namespace reprise::detail
