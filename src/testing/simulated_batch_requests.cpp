// SPDX-License-Identifier: BSL-1.0

// What the real batch interfaces refuse.

#include "testing/simulated_batches.hpp"

#include "text/json/json_reader.hpp"

#include <set>

namespace reprise::testing {
namespace {

json::value object_in(std::string_view source) {
    json::value value = text::read_json(source).value.value_or(json::value());
    insist(value.is_object(), "not a JSON object");
    return value;
}

json::value json_body_of(const received_request& request) {
    insist(header_of(request, "content-type").starts_with("application/json"),
           "the content type must be JSON");
    return object_in(request.body);
}

void add_record(text::json_view id, text::json_view body, std::set<std::string>& ids,
                simulated_batch& batch) {
    const auto name = id.string();
    insist(!name.empty() && name.size() <= 64 &&
               std::ranges::all_of(name, [](char c) { return text::is_word(c) || c == '-'; }),
           "custom_id must be 1 to 64 letters, digits, underscores or hyphens");
    insist(ids.emplace(name).second, "custom_id must be unique");
    insist(body.is_object(), "a record needs a request");
    batch.waiting.push_back({std::string(name), to_json_text(*body.get())});
}

} // namespace

std::string read_upload(const received_request& request) {
    constexpr std::string_view lead = "multipart/form-data; boundary=";
    const std::string type = header_of(request, "content-type");
    insist(type.starts_with(lead), "the content type must be multipart/form-data");
    const std::string boundary = "--" + type.substr(lead.size());
    std::string_view rest = request.body;
    std::string_view purpose;
    std::optional<std::string_view> file;
    while (rest.starts_with(boundary + "\r\n")) {
        const auto head_end = rest.find("\r\n\r\n");
        const auto end = rest.find("\r\n" + boundary, head_end);
        insist(end != std::string_view::npos && end >= head_end + 4, "a part has no end");
        const auto head = rest.substr(0, head_end);
        const auto content = rest.substr(head_end + 4, end - head_end - 4);
        if (text::contains(head, "form-data; name=\"purpose\"")) {
            purpose = content;
        } else {
            insist(text::contains(head, "form-data; name=\"file\"; filename=\"") &&
                       text::contains(head, ".jsonl\""),
                   "the file must be named *.jsonl");
            file = content;
        }
        rest.remove_prefix(end + 2);
    }
    insist(text::trim(rest) == boundary + "--", "the body does not end with the boundary");
    insist(purpose == "batch" && file, "a file and the purpose batch are required");
    insist(file->size() <= 200'000'000, "the file is too large", 413);
    return std::string(*file);
}

void read_anthropic_batch(const received_request& request, simulated_batch& batch) {
    insist(request.body.size() <= 256'000'000, "the batch is too large", 413);
    const json::value body = json_body_of(request);
    allow_only(body, {"requests"});
    const auto records = text::json_view(body)["requests"].elements();
    insist(!records.empty() && records.size() <= 100'000, "a batch holds 1 to 100,000 requests");
    std::set<std::string> ids;
    for (const text::json_view record : records) {
        allow_only(record, {"custom_id", "params"});
        add_record(record["custom_id"], record["params"], ids, batch);
    }
    batch.records = records.size();
    batch.online_path = "/v1/messages";
}

void read_openai_batch(const received_request& request,
                       const std::map<std::string, std::string>& files, simulated_batch& batch) {
    const json::value document = json_body_of(request);
    const text::json_view body(document);
    allow_only(body, {"input_file_id", "endpoint", "completion_window", "metadata"});
    batch.online_path = body["endpoint"].string();
    insist(text::is_one_of(batch.online_path, {"/v1/chat/completions", "/v1/responses"}),
           "no such endpoint");
    insist(body["completion_window"].string() == "24h", "completion_window must be 24h");
    insist(body["metadata"].members().size() <= 16, "too much metadata");
    for (const auto& pair : body["metadata"].members()) {
        insist(pair.key().size() <= 64 && pair.value().is_string() &&
                   pair.value().get_string().size() <= 512,
               "metadata holds short strings");
    }
    batch.metadata = body["metadata"].copy();
    batch.input_file = body["input_file_id"].string();
    insist(files.contains(batch.input_file), "no such file");

    // What is wrong with a line fails the batch later, not this request.
    std::set<std::string> ids;
    std::string model;
    for (const auto line : text::split(text::trim(files.at(batch.input_file)), '\n')) {
        try {
            insist(++batch.records <= 50'000, "a batch holds at most 50,000 requests");
            const json::value parsed = object_in(line);
            const text::json_view record(parsed);
            allow_only(record, {"custom_id", "method", "url", "body"});
            insist(record["method"].string() == "POST" &&
                       record["url"].string() == body["endpoint"].string(),
                   "the method or the URL is not the batch's");
            model = model.empty() ? record["body"]["model"].string() : model;
            insist(record["body"]["model"].string() == model, "a batch has one model");
            add_record(record["custom_id"], record["body"], ids, batch);
        } catch (const refusal& flaw) {
            batch.errors.emplace_back(json::object{
                {"code", "invalid_request"}, {"message", flaw.message}, {"line", batch.records}});
        }
    }
}

void read_gemini_batch(const received_request& request,
                       const std::map<std::string, std::string>& files, simulated_batch& batch) {
    const json::value document = json_body_of(request);
    allow_only(document, {"batch"});
    const auto body = text::json_view(document)["batch"];
    allow_only(body, {"displayName", "inputConfig"});
    insist(!body["displayName"].string().empty(), "displayName is required");
    batch.metadata = body["displayName"].copy();
    batch.input_file = body["inputConfig"]["fileName"].string();
    insist(files.contains(batch.input_file), "no such file");
    batch.online_path = request.target.substr(0, request.target.rfind(':')) + ":generateContent";
    std::set<std::string> keys;
    for (const auto line : text::split(text::trim(files.at(batch.input_file)), '\n')) {
        const json::value record = object_in(line);
        allow_only(record, {"key", "request"});
        add_record(text::json_view(record)["key"], text::json_view(record)["request"], keys, batch);
        ++batch.records;
    }
}

} // namespace reprise::testing
