// SPDX-License-Identifier: BSL-1.0

// The first line is a key, and the rest is text around it. The key is gone once it has been hidden.

#include "property.hpp"
#include "text/ascii.hpp"
#include "text/json/json_writer.hpp"
#include "text/secret.hpp"
#include "text/utf8.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace reprise;
    const std::string input = text::to_valid_utf8(fuzz::as_text(data, size));
    const std::string key = input.substr(0, input.find('\n'));
    const std::string around = input.substr(key.size());
    const detail::secret keys(key);
    fuzz::check(keys.unsettled_length(around) <= around.size(), "no more is held than has come");
    // A key that shares a piece with the mark may seem to be in it.
    if (keys.values().empty() || key.find_first_of("[]") != std::string::npos ||
        key == "redacted") {
        return 0;
    }
    std::string said = text::concat(around, key, around);
    fuzz::check(keys.hide_in(said) && !text::contains(said, key), "the key is hidden");
    std::string quoted;
    text::append_json_string(quoted, key);
    fuzz::check(keys.hide_in(quoted), "the key is found in JSON");
    return 0;
}
