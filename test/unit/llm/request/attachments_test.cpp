// SPDX-License-Identifier: BSL-1.0

#include "support/providers.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(an_attachments_type_comes_from_its_content) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {png_bytes, "image/png"},
        {"\xFF\xD8\xFF\xE0", "image/jpeg"},
        {"GIF89a.", "image/gif"},
        {"RIFF1234WEBPVP8", "image/webp"},
        {"1234ftypheic", "image/heic"},
        {pdf_bytes, "application/pdf"},
        {"\r\n" + pdf_bytes, "application/pdf"},
        {"RIFF1234WAVE", ""},
        {"II*.", ""},
        {"A PDF starts with %PDF-.", ""},
        {"1234ftypmif1....avif", ""},
        {"", ""}};
    for (const auto& [bytes, type] : cases) {
        BOOST_TEST(attachment::from_bytes(bytes, "a.png").media_type() == type);
    }
    BOOST_TEST(attachment::from_bytes("abc").sha256() ==
               "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

BOOST_AUTO_TEST_CASE(images_and_pdfs_reach_every_protocol_and_only_their_digests_the_trace) {
    const scratch_folder folder;
    const std::string path = folder.write("scan.txt", png_bytes);
    on_every_wire([&](const std::string& protocol, bool stream) {
        const loopback_provider provider(script{"Read."});
        request.stream = stream;
        request.attachments = {attachment::from_file(path), attachment::from_bytes(pdf_bytes)};
        BOOST_TEST(ask_text(model_in(provider, protocol), policy).success());
        BOOST_TEST(turns_of(provider.requests().at(0)) ==
                   "file: image/png | file: application/pdf | user: List the terms.");
    });
    BOOST_TEST(
        parsed(data_of("model_call")).at("attachments").at(0) ==
        (json::value{{"path", path}, {"sha256", attachment::from_bytes(png_bytes).sha256()}}));
}

BOOST_AUTO_TEST_CASE(an_error_that_quotes_a_file_loses_its_data) {
    const loopback_provider provider([](const received_request& sent) {
        return simulated_reply::error(400, "Bad input " + sent.body);
    });
    request.attachments = {attachment::from_bytes(png_bytes + std::string(100, 'Q'))};
    for (const char* protocol : wire_protocols) {
        const std::string said = told(model_in(provider, protocol));
        BOOST_TEST((text::contains(said, "[data]") && !text::contains(said, "UVFR")), said);
    }
}

BOOST_AUTO_TEST_CASE(a_file_that_cannot_be_sent_fails_before_any_call) {
    const scratch_folder folder;
    const loopback_provider provider(script{"never"});
    const auto sized = [&](const char* name, std::uintmax_t size) {
        const auto file = folder.write(name, png_bytes);
        std::filesystem::resize_file(file, size);
        return attachment::from_file(file);
    };
    const std::vector<std::tuple<const char*, attachment, std::string>> cases{
        {"openai", attachment::from_file(folder.path() / "gone.png"), "gone.png': No such file"},
        {"openai", attachment::from_file(folder.path()), "it is not a regular file"},
        {"openai", attachment::from_file("/dev/zero"), "it is not a regular file"},
        {"openai", attachment::from_file(folder.write("a.png", "<html>")), "its content is not"},
        {"openai", sized("empty.png", 0), "it is empty"},
        {"openai", sized("vast.png", std::uintmax_t{1} << 36U), "the limit is 50000000"},
        {"openai", attachment::from_file(folder.write("b.png", png_bytes), "00"), "it has changed"},
        {"anthropic", sized("large.png", 7'500'001), "anthropic takes up to 7500000 bytes"},
        {"anthropic", attachment::from_bytes("1234ftypheic"), "it is heic, and anthropic takes"},
        {"gemini", attachment::from_bytes("GIF89a."), "it is gif, and gemini takes"}};
    for (const auto& [protocol, file, expected] : cases) {
        request.attachments = {file};
        const auto result = ask_text(model_in(provider, protocol), policy);
        BOOST_REQUIRE(result.attempts().size() == 1U);
        BOOST_TEST(holds(result.attempts()[0].error.value().message, expected));
        BOOST_TEST(result.attempts()[0].error.value().error_type() == "AttachmentError");
    }
    BOOST_TEST(provider.requests().empty());
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
