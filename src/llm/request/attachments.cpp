// SPDX-License-Identifier: BSL-1.0

#include "llm/request/attachments.hpp"

#include "http/base64.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

std::size_t base64_size(const attachment& one) noexcept {
    return (one.bytes().size() + 2) / 3 * 4;
}

} // namespace

failure unusable_attachment(std::string_view name, std::string_view cause) {
    failure error(
        failure_kind::bad_request,
        text::concat("cannot attach '", text::printable(text::clip(name, 500)), "': ", cause));
    error.code = failure_code::bad_attachment;
    return std::move(error).as_permanent();
}

asio::awaitable<outcome<void>> load_attachments(model_request& request) {
    // What no provider takes together need not all be in memory first.
    constexpr std::size_t most_together = 384'000'000;
    std::size_t together = 0;
    const auto all = attachments_of(request);
    for (attachment* one : all) {
        auto loaded = co_await one->load();
        if (!loaded) {
            co_return std::move(loaded).error();
        }
        *one = std::move(*loaded);
        together += one->bytes().size();
        if (together > most_together) {
            co_return unusable_attachment(one->name(), "with it, the request's files pass 384 MB");
        }
    }
    co_return outcome<void>();
}

json::array describe_attachments(const model_request& request) {
    json::array described;
    for (const attachment* one : attachments_of(request)) {
        auto& entry = described.emplace_back(json::object()).get_object();
        entry["path"] = text::to_valid_utf8(one->name());
        if (!one->sha256().empty()) {
            entry["sha256"] = one->sha256();
        }
    }
    return described;
}

void expect_attachments(const json::value& described, model_request& request) {
    const auto entries = text::json_view(described).elements();
    const auto all = attachments_of(request);
    for (std::size_t i = 0; i < std::min(entries.size(), all.size()); ++i) {
        const text::json_view entry(entries[i]);
        if (all[i]->is_unread() && entry["path"].string() == all[i]->name()) {
            *all[i] = attachment::from_file(all[i]->name(), std::string(entry["sha256"].string()));
        }
    }
}

std::optional<failure> attachment_limits::objection_to(const model_request& request) const {
    std::size_t of_pdfs = 0;
    std::size_t of_all = 0;
    for (const attachment* one : attachments_of(request)) {
        const auto beyond = [&](std::size_t limit, std::string_view what) {
            return unusable_attachment(
                one->name(), text::concat("it is too large: ", provider, " takes up to ",
                                          std::to_string(limit / 4 * 3), " bytes of ", what));
        };
        const auto type = one->media_type().substr(one->media_type().find('/') + 1);
        of_all += base64_size(*one);
        of_pdfs += is_pdf(*one) ? base64_size(*one) : 0;
        if (!is_pdf(*one) && !text::contains(image_types, type)) {
            return unusable_attachment(one->name(),
                                       text::concat("it is ", type, ", and ", provider, " takes ",
                                                    image_types, " and pdf"));
        }
        if (!is_pdf(*one) && base64_size(*one) > most_of_an_image) {
            return beyond(most_of_an_image, "an image");
        }
        if (of_pdfs > most_of_pdfs || of_all > most_of_all) {
            return of_all > most_of_all ? beyond(most_of_all, "files in a request")
                                        : beyond(most_of_pdfs, "PDFs in a request");
        }
    }
    return std::nullopt;
}

bool is_pdf(const attachment& one) noexcept {
    return one.media_type() == "application/pdf";
}

std::string base64_of(const attachment& one) {
    return http::base64(one.bytes());
}

std::string data_url_of(const attachment& one) {
    return text::concat("data:", one.media_type(), ";base64,", base64_of(one));
}

std::string pdf_file_name(const attachment& one) {
    const std::string name = one.name().substr(one.name().find_last_of("/\\") + 1);
    return text::lower(name).ends_with(".pdf") ? name : name + ".pdf";
}

} // namespace reprise::detail
