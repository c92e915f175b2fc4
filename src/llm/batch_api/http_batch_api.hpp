// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/batch_api.hpp>

#include "llm/protocols/http_backend.hpp"

namespace reprise::detail {

/// What the providers' batch interfaces share.
///
/// Every URL is built from the configured base and never taken from a reply, so the key goes to no
/// other origin.
class http_batch_api : public batch_api {
public:
    const std::string& name() const noexcept final { return to_.name; }

    outcome<std::string> encode(std::string_view custom_id, const model_request& request,
                                std::string_view feedback) const final;
    bool honours(request_feature feature) const noexcept final;
    int revision() const final { return to_.quirks->revision(); }
    batch_lesson review(const model_request& request, outcome<model_reply>& result,
                        int its_revision) final;
    asio::awaitable<outcome<batch_info>> poll(const std::string& id) final;
    asio::awaitable<outcome<batch_info>> cancel(const std::string& id) override;
    asio::awaitable<outcome<void>> download(const std::string& file, batch_spool& lines) final;

protected:
    using visitor = std::function<bool(batch_info, text::json_view)>;

    /// One page of the list of batches.
    struct listed_page {
        std::span<const json::value> batches;
        std::optional<std::string> next; ///< What asks for the page after it; unset for the last.
        bool is_readable = true;
    };

    /// `path` is that of the batches under `to.base`. The keys are those of the query for a page.
    http_batch_api(std::shared_ptr<http::client> client, endpoint to, std::string path,
                   std::string page_key, std::string size_key = "limit");

    const endpoint& target() const noexcept { return to_; }
    virtual listed_page read_page(text::json_view page) const;

    virtual json::object line_for(std::string_view custom_id, json::object body) const = 0;
    virtual batch_info read_batch(text::json_view batch) const = 0;
    virtual http::request request_for_file(const std::string& file) const = 0;

    http::request request_for(std::string method, std::string_view path,
                              std::string_view query = {}) const;

    /// A reply that is no success is a failure.
    asio::awaitable<outcome<http::response>> send(const http::request& message) const;

    /// The same for a reply that must be a JSON object.
    asio::awaitable<outcome<json::value>> exchange(http::request message) const;

    /// The same for a request that is answered with a batch.
    asio::awaitable<outcome<batch_info>> exchange_for_batch(http::request message) const;

    /// Pages through the list of batches until it ends or `visit` returns false.
    asio::awaitable<outcome<void>> list(const visitor& visit, int page_size) const;

    /// The batch that carries the intent's tag, or that `is_it` knows by another sign.
    asio::awaitable<outcome<std::vector<batch_info>>>
    find_tagged(const batch_intent& intent, std::function<bool(text::json_view)> is_it = {}) const;

    /// Reads one record's reply as if it had come online.
    outcome<model_reply> read_answer(int status, text::json_view body) const {
        return read_answer(to_, status, body);
    }
    static outcome<model_reply> read_answer(const endpoint& from, int status, text::json_view body);

    /// The failure that an error object stands for, if it has no status to go with it.
    failure read_error(text::json_view error) const;

    /// A provider's text, made fit to store and to show.
    std::string safe_text(text::json_view words) const;

private:
    failure failure_for(const http::response& reply) const;

    std::shared_ptr<http::client> client_;
    endpoint to_;
    std::string path_;
    std::string page_key_;
    std::string size_key_;
};

std::shared_ptr<batch_api> make_openai_batches(const http_backend& online);
std::shared_ptr<batch_api> make_anthropic_batches(const http_backend& online);
std::shared_ptr<batch_api> make_gemini_batches(const http_backend& online);

} // namespace reprise::detail
