// SPDX-License-Identifier: BSL-1.0

// JSON reads the same as JSON5, and any other text is read or refused with its place.

#include "config/document/node.hpp"
#include "text/json/json_reader.hpp"

#include <cstdlib>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace reprise;
    const std::string source(reinterpret_cast<const char*>(data), size);
    const auto plain = text::read_json(source, {false, config::max_document_depth}).value;
    try {
        const auto read = config::parse_workflow(source, "c.json5").to_json();
        if (plain && read != *plain) {
            std::abort();
        }
    } catch (const usage_error& refusal) {
        if (plain || !std::string_view(refusal.what()).starts_with("c.json5:")) {
            std::abort();
        }
    }
    return 0;
}
