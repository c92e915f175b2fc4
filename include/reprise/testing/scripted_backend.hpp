// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/retry/outcome.hpp>

#include <mutex>
#include <vector>

namespace reprise::testing {

/// A backend with no network, which gives these answers or failures in turn and then repeats the
/// last. It counts a token for every four bytes. Thread-safe.
class scripted_backend final : public backend {
public:
    /// Throws `std::invalid_argument` for an empty script.
    explicit scripted_backend(std::vector<outcome<std::string>> script,
                              std::string name = "scripted");

    const std::string& name() const noexcept override { return name_; }
    asio::awaitable<backend_reply> send(const model_request& request,
                                        std::string_view feedback) override;

    /// The prompts so far, each with its feedback.
    std::vector<std::string> prompts() const;

private:
    std::vector<outcome<std::string>> script_;
    std::string name_;
    mutable std::mutex mutex_;
    std::vector<std::string> prompts_;
};

} // namespace reprise::testing
