// SPDX-License-Identifier: BSL-1.0

// Any bytes are either items, or are refused by a message that names the file. The first byte
// chooses the file's extension, or makes the rest a part of a workbook, or a file of variables.

#include <reprise/steps/env_file.hpp>
#include <reprise/steps/input_file.hpp>

#include "property.hpp"
#include "text/system/temporary_file.hpp"

#include <zip.h>

#include <array>
#include <fstream>

namespace {

void write_workbook(const std::string& file, std::string_view given) {
    const auto piece = [&](std::string_view outer) {
        const auto inside = given.substr(0, given.find('|'));
        given.remove_prefix(std::min(inside.size() + 1, given.size()));
        return std::string("<")
            .append(outer)
            .append(">")
            .append(inside)
            .append("</")
            .append(outer)
            .append(">");
    };
    const std::array<std::pair<const char*, std::string>, 6> parts{
        {{"s", piece("sheetData")},
         {"t", piece("sst")},
         {"f", piece("cellXfs")},
         {"_rels/.rels", "<Relationship Type='officeDocument' Target='w.xml'/>"},
         {"w.xml", "<sheet name='a' id='1'/>"},
         {"_rels/w.xml.rels",
          "<a><Relationship Id='1' Type='worksheet' Target='s'/><Relationship "
          "Type='sharedStrings' Target='t'/><Relationship Type='styles' Target='f'/></a>"}}};
    zip_t* archive = zip_open(file.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
    for (const auto& [name, content] : parts) {
        const auto index = zip_file_add(
            archive, name, zip_source_buffer(archive, content.data(), content.size(), 0), 0);
        zip_set_file_compression(archive, static_cast<zip_uint64_t>(index), ZIP_CM_STORE, 0);
    }
    reprise::fuzz::check(zip_close(archive) == 0, "a workbook can be written");
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const reprise::detail::temporary_file stem;
    constexpr std::array<std::string_view, 7> extensions{".csv",   ".tsv",  ".txt", ".json",
                                                         ".jsonl", ".xlsx", ".env"};
    if (size == 0) {
        return 0;
    }
    const auto extension = extensions[data[0] % extensions.size()];
    const auto content = reprise::fuzz::as_text(data + 1, size - 1);
    const std::string file = stem.path() + std::string(extension);
    if (extension == ".xlsx") {
        write_workbook(file, content);
    } else {
        std::ofstream(file, std::ios::binary) << content;
    }
    reprise::input_options options;
    options.fields.assign(data[0] / extensions.size() % 2, "a");
    try {
        if (extension == ".env") {
            reprise::read_env_file(file);
        } else {
            reprise::input_file(file, options)([](const auto&) { return true; });
        }
    } catch (const reprise::usage_error& refusal) {
        reprise::fuzz::check(std::string_view(refusal.what()).starts_with(file),
                             "a refusal names the file");
    }
    std::filesystem::remove(file);
    return 0;
}
