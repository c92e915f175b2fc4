// SPDX-License-Identifier: BSL-1.0

// OpenAI's Batch API: the lines go up as a file, and come back in two.

#include "llm/batch_api/http_batch_api.hpp"
#include "retry/failure/failure_facts.hpp"
#include "text/json/json_reader.hpp"

namespace reprise::detail {
namespace {

std::string_view online_path(const endpoint& to) {
    return to.speaks == &responses_protocol() ? "/responses" : "/chat/completions";
}

endpoint at_api_root(endpoint to) {
    if (to.base.path.ends_with(online_path(to))) {
        to.base.path.resize(to.base.path.size() - online_path(to).size());
    }
    return to;
}

endpoint in_other_protocol(endpoint to) {
    to.speaks = to.speaks == &responses_protocol() ? &openai_protocol() : &responses_protocol();
    return to;
}

class openai_batches final : public http_batch_api {
public:
    explicit openai_batches(const http_backend& online)
        : http_batch_api(online.client(), at_api_root(online.target()), "/batches", "after"),
          in_other_protocol_(in_other_protocol(target())),
          endpoint_path_(text::concat("/v1", online_path(target()))) {}

    batch_limits limits() const noexcept override { return {50'000, 199'999'000}; }

    batch_line decode(std::string_view line) const override {
        const json::value parsed = text::read_sent_json(line).value.value_or(json::value());
        const text::json_view fields(parsed);
        const std::string id(fields["custom_id"].string());
        if (const auto status = fields["response"]["status_code"].integer();
            status >= 200 && status < 600) {
            // The batch may have been sent before a workflow's `api` was changed.
            const auto body = fields["response"]["body"];
            const bool is_usual =
                body["output"].is_array() == (target().speaks == &responses_protocol());
            return {id, read_answer(is_usual ? target() : in_other_protocol_,
                                    static_cast<int>(status), body)};
        }
        failure error = read_error(fields["error"]);
        if (!fields["error"]) {
            error.kind = failure_kind::invalid_response;
        } else if (text::is_one_of(fields["error"]["code"].string(),
                                   {"batch_expired", "batch_cancelled"})) {
            error.kind = failure_kind::missing;
        }
        return {id, std::move(error)};
    }

    /// The handle is the id of the uploaded file.
    asio::awaitable<outcome<std::string>> prepare(batch_spool& lines) override {
        // Lines of JSON hold no carriage return, so none can pass for the boundary.
        http::request message = request_for("POST", "/files");
        message.headers.emplace_back("Content-Type", "multipart/form-data; boundary=reprise-part");
        message.body = "--reprise-part\r\n"
                       "Content-Disposition: form-data; name=\"purpose\"\r\n\r\nbatch\r\n"
                       "--reprise-part\r\n"
                       "Content-Disposition: form-data; name=\"file\"; filename=\"in.jsonl\"\r\n"
                       "Content-Type: application/octet-stream\r\n\r\n";
        message.source.size = lines.size();
        message.source.read = [&lines](std::uint64_t offset) { return lines.read(offset); };
        message.source.ending = "\r\n--reprise-part--\r\n";
        message.streamed = true;
        const auto file = co_await exchange(std::move(message));
        if (!file) {
            co_return file.error();
        }
        std::string id = safe_text(text::json_view(*file)["id"]);
        if (id.empty()) {
            co_return failure(failure_kind::invalid_response, name() + ": the reply holds no file");
        }
        co_return id;
    }

    asio::awaitable<outcome<batch_info>> create(const batch_intent& intent, batch_spool&) override {
        json::object body;
        body["input_file_id"] = intent.handle;
        body["endpoint"] = endpoint_path_;
        body["completion_window"] = "24h";
        body["metadata"].emplace_object()["reprise_tag"] = intent.tag;
        http::request message = request_for("POST", "/batches");
        message.headers.emplace_back("Content-Type", "application/json");
        message.body = to_json_text(std::move(body));
        message.repeatable = false;
        return exchange_for_batch(std::move(message));
    }

    asio::awaitable<outcome<std::vector<batch_info>>> find(const batch_intent& intent) override {
        // A compatible server may not keep metadata, and the file is as good a proof.
        return find_tagged(intent, [&intent](text::json_view batch) {
            return batch["input_file_id"].string() == intent.handle;
        });
    }

    asio::awaitable<outcome<void>> discard(const batch_intent& intent) override {
        if (intent.handle.empty()) {
            co_return outcome<void>();
        }
        auto message = request_for("DELETE", "/files/" + http::percent_encode(intent.handle));
        const auto deleted = co_await exchange(std::move(message));
        co_return deleted ? outcome<void>() : deleted.error();
    }

private:
    json::object line_for(std::string_view custom_id, json::object body) const override {
        json::object line{{"custom_id", custom_id}, {"method", "POST"}, {"url", endpoint_path_}};
        line["body"] = std::move(body);
        return line;
    }

    http::request request_for_file(const std::string& file) const override {
        return request_for("GET", text::concat("/files/", http::percent_encode(file), "/content"));
    }

    batch_info read_batch(text::json_view batch) const override {
        batch_info info;
        info.id = safe_text(batch["id"]);
        info.status = safe_text(batch["status"]);
        info.tag = safe_text(batch["metadata"]["reprise_tag"]);
        info.ended = text::is_one_of(info.status, {"completed", "failed", "expired", "cancelled"});
        info.total = token_count(batch["request_counts"]["total"]);
        info.succeeded = token_count(batch["request_counts"]["completed"]);
        info.failed = token_count(batch["request_counts"]["failed"]);
        for (const auto* key : {"output_file_id", "error_file_id"}) {
            if (!batch[key].string().empty()) {
                info.result_files.push_back(safe_text(batch[key]));
            }
        }
        info.lacks_answers = info.succeeded > 0 && batch["output_file_id"].string().empty();
        if (info.status == "failed") {
            read_batch_errors(batch["errors"]["data"], info);
        }
        return info;
    }

    void read_batch_errors(text::json_view errors, batch_info& info) const {
        info.error = read_error(errors.first());
        for (const text::json_view error : errors.elements()) {
            const auto code = error["code"].string();
            failure found = read_error(error);
            if (code == "token_limit_exceeded") {
                found.kind = failure_kind::rate_limit;
                info.error = std::move(found);
            } else if (is_blocking(found)) {
                // All lines have the same model and key, however few are listed.
                info.error = std::move(found);
                info.refused_lines.clear();
                return;
            } else if (error["line"].integer() > 0 &&
                       !text::contains_any(code, {"server", "internal", "timeout"})) {
                found.kind = failure_kind::bad_request;
                info.refused_lines.try_emplace(error["line"].integer(), std::move(found));
            }
        }
    }

    endpoint in_other_protocol_;
    std::string endpoint_path_;
};

} // namespace

std::shared_ptr<batch_api> make_openai_batches(const http_backend& online) {
    return std::make_shared<openai_batches>(online);
}

} // namespace reprise::detail
