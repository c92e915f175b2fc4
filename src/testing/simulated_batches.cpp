// SPDX-License-Identifier: BSL-1.0

#include "testing/simulated_batches.hpp"

#include "http/url.hpp"

namespace reprise::testing {
namespace {

simulated_reply json_reply(json::object body) {
    return simulated_reply::raw(200, to_json_text(std::move(body)));
}

simulated_reply download_reply(simulated_batch& batch, std::span<const std::string> lines) {
    const int earlier = batch.downloads++;
    const bool cut = earlier < batch.plan.cut_downloads;
    if (!cut && earlier < batch.plan.cut_downloads + batch.plan.short_downloads) {
        lines = lines.first(lines.size() / 2);
    }
    auto reply = simulated_reply::raw(200, text::join(lines, ""), "application/x-jsonl");
    if (cut) {
        constexpr std::size_t shorter_than_any_head = 70;
        reply.cut_after = shorter_than_any_head + (reply.text.size() / 2);
    }
    return reply;
}

} // namespace

bool is_batch_call(const received_request& request) {
    return request.target.starts_with("/v1/messages/batches") ||
           request.target.starts_with("/v1/batches") || request.target.starts_with("/v1/files") ||
           text::contains_any(request.target,
                              {"/v1beta/batches", "/v1beta/files", ":batchGenerateContent"});
}

simulated_reply batch_service::serve(const received_request& request) {
    if (options_->intercept_batch_call) {
        if (auto instead = options_->intercept_batch_call(request)) {
            return std::move(*instead);
        }
    }
    const std::lock_guard lock(mutex_);
    try {
        if (!text::contains(request.target, "upload_id=")) { // That address is its own proof.
            examine_headers(request, options_->api_key);
        }
        const auto path = std::string_view(request.target).substr(0, request.target.find('?'));
        if (request.protocol == "gemini") {
            return serve_gemini(request, path);
        }
        if (path.starts_with("/v1/files")) {
            return serve_files(request, path.substr(std::string_view("/v1/files").size()));
        }
        constexpr std::string_view root = "/batches";
        return serve_batches(request, path.substr(path.find(root) + root.size()));
    } catch (const refusal& refused) {
        return simulated_reply::error(refused.status, refused.message);
    }
}

simulated_reply batch_service::serve_batches(const received_request& request,
                                             std::string_view path) {
    if (path.empty()) {
        insist(request.method == "POST" || request.method == "GET", "no such method", 405);
        return request.method == "POST" ? create(request) : list(request);
    }
    const auto id_end = std::min(path.find('/', 1), path.size());
    simulated_batch& batch = find(request, path.substr(1, id_end - 1));
    const std::string action = text::concat(request.method, path.substr(id_end));
    if (action == "GET/results" && batch.protocol == "anthropic") {
        insist(batch.ended, "the batch has not ended", 404);
        return download_reply(batch, batch.output_lines);
    }
    if (action == "POST/cancel") {
        insist(!batch.ended, "the batch has ended");
        batch.cancelled = true;
        batch.status = batch.protocol == "openai" ? "cancelling" : "canceling";
    } else {
        insist(action == "GET", "no such path", 404);
        advance(batch);
    }
    return json_reply(describe_batch(batch, request));
}

simulated_reply batch_service::serve_files(const received_request& request, std::string_view path) {
    if (request.method == "POST" && path.empty()) {
        const std::string id = "file-" + std::to_string(++uploads_);
        files_.emplace(id, read_upload(request));
        return json_reply({{"id", id}, {"object", "file"}, {"purpose", "batch"}});
    }
    if (request.method == "DELETE" && !path.empty()) {
        insist(files_.erase(std::string(path.substr(1))) > 0, "no such file", 404);
        return json_reply({{"id", path.substr(1)}, {"object", "file"}, {"deleted", true}});
    }
    for (auto& batch : batches_) {
        const bool output = path == text::concat("/file-output-", batch.id, "/content");
        const auto& lines = output ? batch.output_lines : batch.error_lines;
        if (request.method == "GET" && batch.protocol == "openai" && !lines.empty() &&
            (output || path == text::concat("/file-errors-", batch.id, "/content"))) {
            return download_reply(batch, lines);
        }
    }
    return simulated_reply::error(404, "no such file");
}

simulated_reply batch_service::serve_gemini(const received_request& request,
                                            std::string_view path) {
    const auto is = [&](std::string_view method, std::string_view start, std::string_view end) {
        return request.method == method && path.starts_with(start) && path.ends_with(end);
    };
    const auto last = path.substr(path.rfind('/') + 1);
    const auto name = last.substr(0, last.find(':'));
    if (is("POST", "/v1beta/models/", ":batchGenerateContent")) {
        return create(request);
    }
    if (is("POST", "/upload/v1beta/files", "/files")) {
        return serve_upload(request);
    }
    if (is("POST", "/v1beta/batches/", ":cancel")) {
        simulated_batch& batch = find(request, name);
        insist(!batch.ended, "the batch has ended");
        batch.cancelled = true;
        return json_reply({});
    }
    if (is("GET", "/download/v1beta/files/output-", ":download") ||
        is("GET", "/v1beta/files/output-", ":download")) {
        insist(request.target.ends_with("alt=media"), "alt=media is required");
        simulated_batch& batch = find(request, name.substr(name.find('-') + 1));
        return download_reply(batch, batch.output_lines);
    }
    if (is("DELETE", "/v1beta/files/", "")) {
        insist(files_.erase(text::concat("files/", name)) > 0, "no such file", 404);
        return json_reply({});
    }
    insist(is("GET", "/v1beta/batches", ""), "no such path", 404);
    return serve_batches(request, path.substr(std::string_view("/v1beta/batches").size()));
}

simulated_reply batch_service::serve_upload(const received_request& request) {
    const std::string command = header_of(request, "x-goog-upload-command");
    if (command == "start") {
        insist(header_of(request, "x-goog-upload-protocol") == "resumable" &&
                   header_of(request, "x-goog-upload-header-content-type") == "jsonl",
               "only resumable uploads of jsonl are simulated");
        const std::string target = "/upload/v1beta/files?upload_id=" + std::to_string(++uploads_);
        announced_sizes_[target] = header_of(request, "x-goog-upload-header-content-length");
        return json_reply({}).with_header("x-goog-upload-url",
                                          text::concat(options_->tls ? "https://" : "http://",
                                                       header_of(request, "host"), target));
    }
    const auto announced = announced_sizes_.extract(request.target);
    insist(!announced.empty() && command == "upload, finalize" &&
               header_of(request, "x-goog-upload-offset") == "0",
           "no such upload");
    insist(announced.mapped() == std::to_string(request.body.size()),
           "the size is not the announced one");
    const std::string name = "files/input-" + request.target.substr(request.target.find('=') + 1);
    files_[name] = request.body;
    return json_reply({{"file", json::object{{"name", name}}}})
        .with_header("x-goog-upload-status", "final");
}

simulated_reply batch_service::create(const received_request& request) {
    const bool openai = request.protocol == "openai";
    simulated_batch batch;
    batch.id = (request.protocol == "anthropic" ? "msgbatch_" : "batch_") +
               std::to_string(batches_.size() + 1);
    batch.protocol = request.protocol;
    batch.status = "in_progress";
    batch.headers = request.headers;
    if (openai) {
        read_openai_batch(request, files_, batch);
    } else if (request.protocol == "gemini") {
        read_gemini_batch(request, files_, batch);
    } else {
        read_anthropic_batch(request, batch);
    }
    if (options_->plan_batch) {
        batch.plan = options_->plan_batch(batch);
    }
    if (batch.plan.refusal) {
        return *batch.plan.refusal;
    }
    insist(openai || !batch.plan.queue_full, "too many requests are in the queue", 429);

    simulated_batch& kept = batches_.emplace_back(std::move(batch));
    simulated_reply reply = json_reply(describe_batch(kept, request));
    if (kept.plan.lose_reply) {
        reply.cut_after = 0;
    }
    if (kept.plan.polls_in_progress == 0) {
        advance(kept);
    }
    return reply;
}

simulated_reply batch_service::list(const received_request& request) const {
    const bool openai = request.protocol == "openai";
    const bool gemini = request.protocol == "gemini";
    const char* after_key = openai ? "after" : "after_id";
    double limit = 20;
    std::string after;
    const auto mark = request.target.find('?');
    const std::string query = mark == std::string::npos ? "" : request.target.substr(mark + 1);
    for (const auto pair : text::split(query, '&')) {
        const auto key = pair.substr(0, pair.find('='));
        const auto value = pair.substr(std::min(key.size() + 1, pair.size()));
        if (key == (gemini ? "pageSize" : "limit")) {
            limit = text::parse_number(value).value_or(0);
        } else if (!pair.empty()) {
            insist(key == (gemini ? "pageToken" : after_key), text::concat("unknown query: ", key));
            after = http::percent_decode(value);
        }
    }
    insist(limit >= 1 && limit <= (openai ? 100 : 1000), "the limit is out of range");
    json::array data;
    json::value last_id;
    bool more = false;
    for (auto batch = batches_.rbegin(); batch != batches_.rend() && !more; ++batch) {
        if (!after.empty()) {
            after = batch->id == after ? "" : after;
        } else if (batch->protocol == request.protocol) {
            more = static_cast<double>(data.size()) >= limit;
            if (!more) {
                data.emplace_back(describe_batch(*batch, request));
                last_id = batch->id;
            }
        }
    }
    if (gemini) {
        json::object page;
        if (!data.empty()) {
            page["operations"] = std::move(data);
        }
        if (more) {
            page["nextPageToken"] = last_id;
        }
        return json_reply(std::move(page));
    }
    return json_reply({{"data", std::move(data)}, {"has_more", more}, {"last_id", last_id}});
}

simulated_batch& batch_service::find(const received_request& request, std::string_view id) {
    const auto found = std::ranges::find_if(batches_, [&](const simulated_batch& batch) {
        return batch.id == id && batch.protocol == request.protocol;
    });
    insist(found != batches_.end(), "no such batch", 404);
    return *found;
}

void batch_service::advance(simulated_batch& batch) {
    if (batch.ended) {
        return;
    }
    if (batch.cancelled || (!batch.plan.held && batch.plan.polls_in_progress-- <= 0)) {
        finish_batch(batch, *respond_, options_->api_key);
    }
}

std::vector<received_batch> batch_service::all() const {
    const std::lock_guard lock(mutex_);
    return {batches_.begin(), batches_.end()};
}

void batch_service::release() {
    const std::lock_guard lock(mutex_);
    for (auto& batch : batches_) {
        batch.plan.held = false;
    }
}

} // namespace reprise::testing
