// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>

#include "support/checks.hpp"

namespace reprise::test {

/// Someone else's program or data, which a variable names.
struct peer {
    const char* variable;
    const char* what;

    /// Fails the test if it is not there.
    std::string path() const {
        std::string named = process_environment(variable);
        BOOST_REQUIRE_MESSAGE(std::filesystem::exists(named), absence());
        return named;
    }

    /// As a precondition, it skips a test whose peer is missing. Under `CI=true` the test runs all
    /// the same, and fails.
    boost::test_tools::assertion_result operator()(boost::unit_test::test_unit_id) const {
        const bool runs = std::filesystem::exists(process_environment(variable)) ||
                          process_environment("CI") == "true";
        if (!runs) {
            BOOST_TEST_MESSAGE("SKIPPED a test: " << absence());
        }
        return runs;
    }

    std::string absence() const {
        return text::concat(variable, " does not name ", what, "; see doc/contributing.md");
    }
};

inline constexpr peer chromium{"CHROMIUM", "a Chromium"};
inline constexpr peer libreoffice{"LIBREOFFICE", "LibreOffice's soffice"};
inline constexpr peer peer_python{"PEER_PYTHON", "a Python with the packages of the peers"};
inline constexpr peer litellm_python{"LITELLM_PYTHON", "a Python with LiteLLM"};
inline constexpr peer llama_server{"LLAMA_SERVER", "llama.cpp's server"};
inline constexpr peer ollama{"OLLAMA", "Ollama's program"};
inline constexpr peer chat_model{"LOCAL_MODEL", "a chat model in GGUF"};

inline constexpr peer schema_tests{"JSON_SCHEMA_SUITE", "a copy of the JSON-Schema-Test-Suite"};

inline auto needs(const peer& one) {
    return boost::unit_test::precondition(one);
}

} // namespace reprise::test
