// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "testing/simulated_protocols.hpp"

#include <deque>
#include <mutex>

namespace reprise::testing {

struct simulated_record {
    std::string custom_id;
    std::string body;
};

/// All that the provider knows about one batch.
struct simulated_batch : received_batch {
    batch_plan plan;
    std::map<std::string, std::string> headers; ///< Of the request that created it.
    std::string online_path;                    ///< Where its records would have gone one by one.
    std::string input_file;
    json::value metadata;
    std::vector<simulated_record> waiting;
    json::array errors; ///< Why OpenAI fails it.
    bool cancelled = false;
    bool ended = false;
    std::map<std::string, std::int64_t> counts; ///< Under Anthropic's names for the results.
    std::vector<std::string> output_lines;
    std::vector<std::string> error_lines;
};

/// Reading requests. Each throws `refusal` for what a provider would refuse at once.
std::string read_upload(const received_request& request);
void read_anthropic_batch(const received_request& request, simulated_batch& batch);
void read_openai_batch(const received_request& request,
                       const std::map<std::string, std::string>& files, simulated_batch& batch);

void read_gemini_batch(const received_request& request,
                       const std::map<std::string, std::string>& files, simulated_batch& batch);

/// Runs the records, and ends the batch.
void finish_batch(simulated_batch& batch, const reply_function& respond, const std::string& key);

json::object describe_batch(const simulated_batch& batch, const received_request& asked);

bool is_batch_call(const received_request& request);

/// The routes of the batch interfaces. Safe on many threads.
class batch_service {
public:
    /// Both arguments must outlive it.
    batch_service(const reply_function& respond, const provider_options& options)
        : respond_(&respond), options_(&options) {}

    simulated_reply serve(const received_request& request);
    std::vector<received_batch> all() const;
    void release();

private:
    simulated_reply serve_batches(const received_request& request, std::string_view path);
    simulated_reply serve_files(const received_request& request, std::string_view path);
    simulated_reply serve_gemini(const received_request& request, std::string_view path);
    simulated_reply serve_upload(const received_request& request);
    simulated_reply create(const received_request& request);
    simulated_reply list(const received_request& request) const;
    simulated_batch& find(const received_request& request, std::string_view id);
    void advance(simulated_batch& batch);

    const reply_function* respond_;
    const provider_options* options_;
    mutable std::recursive_mutex mutex_; // A test's function may ask for the batches.
    std::deque<simulated_batch> batches_;
    std::map<std::string, std::string> files_;
    std::map<std::string, std::string> announced_sizes_; // Of Gemini's uploads that have begun.
    int uploads_ = 0;
};

} // namespace reprise::testing
