// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/validate/json_schema.hpp>

#include "llm/schema/schema_fitting.hpp"
#include "llm/schema/schema_outline.hpp"

#include <atomic>
#include <deque>
#include <mutex>

namespace reprise::detail {

struct endpoint;

/// How a request is written for its server at one moment.
struct request_form {
    int revision = 0;
    std::string_view limit_name; ///< In OpenAI's protocol, where servers differ.
    std::optional<int> max_tokens;
    std::shared_ptr<const fitted_schema> schema;   ///< For structured output; may be null.
    std::shared_ptr<const schema_outline> outline; ///< For a local server's model; may be null.
    std::string grammar{};                         ///< GBNF that is sent in place of `schema`.
};

/// What a refusal has taught.
struct server_lesson {
    bool resend = false; ///< The form that was refused is no longer used.
    std::string warning; ///< Set only by the refusal that changed it.
};

/// What one model's server has shown of itself, which no list could say in advance. Safe on many
/// threads.
class server_quirks {
public:
    request_form form_for(const endpoint& to, const model_request& request);
    int revision() const noexcept { return revision_; }

    /// Learns from the failure of a request that was written at `its_revision`. Each thing is
    /// learnt once, so resending comes to an end.
    server_lesson learn(const endpoint& to, const model_request& request, const failure& error,
                        int its_revision);

    std::atomic<bool> sends_finish_reasons = false;
    std::atomic<bool> warned_of_no_reason = false;
    std::atomic<bool> may_see_images = false; ///< Its server has been asked, and did not deny it.

private:
    struct known_schema {
        json::value given;
        std::vector<std::string> fields_read;
        std::shared_ptr<const fitted_schema> fitted;
        std::shared_ptr<const schema_outline> outline;
        bool refused = false;
    };

    known_schema* find_schema(const endpoint& to, const model_request& request);
    int chosen_limit(const model_request& request) const;

    std::mutex mutex_;
    std::atomic<int> revision_ = 0;
    bool limit_renamed_ = false;
    int most_tokens_ = 64'000;
    std::deque<known_schema> schemas_; // The latest few.
};

/// Whether the request has a schema that says anything.
bool has_schema(const model_request& request) noexcept;

/// For a request that needs a limit and has none. It grows after an answer was cut off.
int usual_max_tokens(const model_request& request);

inline constexpr int most_usual_max_tokens = 65'536;

} // namespace reprise::detail
