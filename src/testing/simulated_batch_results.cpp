// SPDX-License-Identifier: BSL-1.0

// Batches and their results in each provider's shape.

#include "testing/simulated_batches.hpp"

#include "text/json/json_reader.hpp"

#include <utility>

namespace reprise::testing {
namespace {

/// `type` is Anthropic's word for the result.
std::string result_line(const received_request& record, const simulated_reply& reply,
                        std::string_view type) {
    const bool ran = type == "succeeded" || type == "errored";
    json::value body = reply.verbatim
                           ? text::read_json(reply.text).value.value_or(json::string(reply.text))
                           : reply_body(record, reply);
    json::object line;
    line[record.protocol == "gemini" ? "key" : "custom_id"] = record.custom_id;
    if (record.protocol == "gemini") {
        const std::map<int, int> grpc_codes{{400, 3}, {401, 16}, {403, 7},
                                            {404, 5}, {429, 8},  {503, 14}};
        const int code = grpc_codes.contains(reply.status) ? grpc_codes.at(reply.status) : 13;
        if (type == "succeeded") {
            line["response"] = std::move(body);
        } else {
            line["error"] = json::object{{"code", ran ? code : 1},
                                         {"message", ran ? reply.text : "it did not run"}};
        }
    } else if (record.protocol == "anthropic") {
        auto& result = line["result"].emplace_object();
        result["type"] = type;
        if (ran) {
            result[type == "succeeded" ? "message" : "error"] = std::move(body);
        }
    } else if (ran) {
        line["response"] = json::object{{"status_code", reply.status}, {"body", std::move(body)}};
        line["error"] = nullptr;
    } else {
        line["response"] = nullptr;
        line["error"] =
            json::object{{"code", type == "expired" ? "batch_expired" : "batch_cancelled"},
                         {"message", "the request did not run before its batch ended"}};
    }
    return to_json_text(std::move(line)) + "\n";
}

void add_result(simulated_batch& batch, const received_request& record,
                const simulated_reply& reply, bool cancelled) {
    std::string type = reply.status == 200 ? "succeeded" : "errored";
    type = reply.fate == record_fate::expired ? "expired" : type;
    type = cancelled ? "canceled" : type;
    // A batch that counts answers and yields none has not been delivered, which is another fault.
    const bool lost = reply.fate == record_fate::dropped || reply.fate == record_fate::corrupted;
    ++batch.counts[lost && type == "succeeded" ? "errored" : type];
    std::string line = result_line(record, reply, type);
    auto& file =
        batch.protocol == "openai" && type != "succeeded" ? batch.error_lines : batch.output_lines;
    if (reply.fate == record_fate::corrupted) {
        line = line.substr(0, line.size() / 2) + "\n";
    }
    if (reply.fate == record_fate::duplicated) {
        file.push_back(line);
    }
    if (reply.fate != record_fate::dropped) {
        file.push_back(std::move(line));
    }
}

received_request record_of(const simulated_batch& batch, simulated_record sent) {
    received_request record;
    record.method = "POST";
    record.target = batch.online_path;
    record.headers = batch.headers;
    record.body = std::move(sent.body);
    record.protocol = batch.protocol;
    record.batch_id = batch.id;
    record.custom_id = std::move(sent.custom_id);
    return record;
}

void run_records(simulated_batch& batch, std::vector<simulated_record> waiting,
                 const reply_function& respond, const std::string& key) {
    for (std::size_t index = 0; index < waiting.size(); ++index) {
        received_request record = record_of(batch, std::move(waiting[index]));
        const bool cancelled = batch.cancelled && index >= batch.plan.done_at_cancel;
        auto reply = examine_request(record, key);
        if (cancelled || batch.plan.fails) {
            reply = simulated_reply::error(500);
        } else if (record.stream) {
            reply = simulated_reply::error(400, "a batch cannot stream");
        }
        add_result(batch, record, reply ? *reply : respond(record), cancelled);
    }
    for (int stranger = 0; stranger < batch.plan.unknown_ids; ++stranger) {
        const auto record = record_of(batch, {"stranger-" + std::to_string(stranger), ""});
        batch.output_lines.push_back(result_line(record, "{}", "succeeded"));
    }
    if (batch.plan.reversed) {
        std::ranges::reverse(batch.output_lines);
        std::ranges::reverse(batch.error_lines);
    }
}

json::object as_operation(const simulated_batch& batch) {
    const std::map<std::string, const char*> states{{"completed", "SUCCEEDED"},
                                                    {"expired", "SUCCEEDED"},
                                                    {"cancelled", "CANCELLED"},
                                                    {"failed", "FAILED"}};
    json::object stats{{"requestCount", std::to_string(batch.records)}};
    const auto succeeded = batch.counts.contains("succeeded") ? batch.counts.at("succeeded") : 0;
    if (succeeded > 0) {
        stats["successfulRequestCount"] = std::to_string(succeeded);
    }
    if (const auto rest = static_cast<std::int64_t>(batch.records) - succeeded; rest > 0) {
        stats[batch.ended ? "failedRequestCount" : "pendingRequestCount"] = std::to_string(rest);
    }
    json::object metadata{{"displayName", batch.metadata}, {"batchStats", std::move(stats)}};
    metadata["state"] =
        text::concat("BATCH_STATE_", batch.ended ? states.at(batch.status) : "RUNNING");
    if (batch.ended && batch.status != "failed" &&
        !(batch.cancelled && batch.plan.loses_answers_at_cancel)) {
        metadata["output"].emplace_object()["responsesFile"] = "files/output-" + batch.id;
    }
    json::object operation{{"name", "batches/" + batch.id}, {"metadata", std::move(metadata)}};
    if (batch.status == "failed") {
        operation["error"] = json::object{{"code", 13}, {"message", "simulated error"}};
    }
    return operation;
}

} // namespace

void finish_batch(simulated_batch& batch, const reply_function& respond, const std::string& key) {
    if (batch.protocol != "anthropic" && (batch.plan.queue_full || batch.plan.fails)) {
        batch.errors.emplace_back(json::object{
            {"code", batch.plan.queue_full ? "token_limit_exceeded" : "server_error"},
            {"message", batch.plan.queue_full ? "Enqueued token limit reached" : "simulated error"},
            {"line", nullptr}});
    }
    batch.ended = true;
    auto waiting = std::exchange(batch.waiting, {});
    if (!batch.errors.empty()) {
        batch.status = "failed";
        return;
    }
    run_records(batch, std::move(waiting), respond, key);
    batch.status = batch.counts.contains("expired") ? "expired" : "completed";
    batch.status = batch.cancelled ? "cancelled" : batch.status;
    batch.status = batch.protocol == "anthropic" ? "ended" : batch.status;
}

json::object describe_batch(const simulated_batch& batch, const received_request& asked) {
    if (batch.protocol == "gemini") {
        return as_operation(batch);
    }
    auto counts = batch.counts;
    const auto text_if = [](bool present, const std::string& words) {
        return present ? json::value(json::string(words)) : json::value();
    };
    json::object described{{"id", batch.id}};
    if (batch.protocol == "anthropic") {
        described["type"] = "message_batch";
        described["processing_status"] = batch.status;
        described["request_counts"] = json::object{{"processing", batch.ended ? 0 : batch.records},
                                                   {"succeeded", counts["succeeded"]},
                                                   {"errored", counts["errored"]},
                                                   {"canceled", counts["canceled"]},
                                                   {"expired", counts["expired"]}};
        described["results_url"] =
            text_if(batch.ended, text::concat("https://", header_of(asked, "host"),
                                              "/v1/messages/batches/", batch.id, "/results"));
        described["archived_at"] = nullptr;
        return described;
    }
    described["object"] = "batch";
    described["status"] = batch.status;
    described["input_file_id"] = batch.input_file;
    described["metadata"] = batch.metadata;
    described["output_file_id"] = text_if(!batch.output_lines.empty(), "file-output-" + batch.id);
    described["error_file_id"] = text_if(!batch.error_lines.empty(), "file-errors-" + batch.id);
    described["errors"] = nullptr;
    if (batch.status == "failed") {
        described["errors"].emplace_object()["data"] = batch.errors;
    }
    described["request_counts"] =
        json::object{{"total", batch.records},
                     {"completed", counts["succeeded"]},
                     {"failed", counts["errored"] + counts["canceled"] + counts["expired"]}};
    return described;
}

} // namespace reprise::testing
