// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

/// The attachments of a request, on their way to a provider or into a record.
namespace reprise::detail {

failure unusable_attachment(std::string_view name, std::string_view cause);

/// Those of the earlier turns, and then the prompt's.
template <class Request>
auto attachments_of(Request& request) {
    std::vector<decltype(request.attachments.data())> all;
    const auto add = [&](auto& some) {
        for (auto& one : some) {
            all.push_back(&one);
        }
    };
    for (auto& turn : request.messages) {
        add(turn.attachments);
    }
    add(request.attachments);
    return all;
}

/// Gives each its bytes, in place.
asio::awaitable<outcome<void>> load_attachments(model_request& request);

/// `{"path", "sha256"?}` for each.
json::array describe_attachments(const model_request& request);

/// Gives the files that `described` has too the digests that they had then.
void expect_attachments(const json::value& described, model_request& request);

/// What one provider takes. Sizes are of base64, as they count them.
struct attachment_limits {
    std::string_view provider;
    std::string_view image_types; ///< Such as `jpeg, png`.
    std::size_t most_of_an_image = SIZE_MAX;
    std::size_t most_of_pdfs = SIZE_MAX; ///< Together.
    std::size_t most_of_all = SIZE_MAX;

    /// Attachments that are not loaded pass.
    std::optional<failure> objection_to(const model_request& request) const;
};

/// In hexadecimal.
std::string sha256_of(std::string_view bytes);

bool is_pdf(const attachment& one) noexcept;
std::string base64_of(const attachment& one);
std::string data_url_of(const attachment& one);

/// Without its folders, which are not the provider's business, and with the ending that OpenAI
/// goes by.
std::string pdf_file_name(const attachment& one);

} // namespace reprise::detail
