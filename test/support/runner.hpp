// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/process/run_process.hpp>

#include "support/peers.hpp"
#include "support/postgres.hpp"
#include "support/providers.hpp"

#include <csignal>

namespace reprise::test {

/// How a command line ended.
struct ran {
    int status = 0;
    std::string out;
    std::string err;

    std::vector<json::value> lines() const { return json_lines(out); }
    json::value only() const { return parsed(out); }
};

/// Runs shell lines in a scratch folder, with the built `reprise` and the folder's `bin` first on
/// PATH. No real provider or agent can be reached: base URLs are on loopback, and the agents are
/// stand-ins.
struct runner_fixture {
    scratch_folder folder;
    std::map<std::string, std::string> variables;

    runner_fixture() {
        variables = {
            {"PATH", text::concat((folder.path() / "bin").string(), ":",
                                  std::filesystem::path(REPRISE_RUNNER).parent_path().string(), ":",
                                  process_environment("PATH"))},
            {"HOME", folder.path()},
            {"REPRISE_STORE", store_under_test(".reprise")},
            {"OTEL_EXPORTER_OTLP_ENDPOINT", ""},
            {"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", ""},
            {"OTEL_TRACES_EXPORTER", ""},
            {"GIT_CONFIG_NOSYSTEM", "1"},
            {"GIT_CEILING_DIRECTORIES", folder.path().parent_path()}};
        for (const auto* name :
             {"ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "OPENAI_API_KEY", "GOOGLE_API_KEY",
              "GEMINI_API_KEY", "HTTPS_PROXY", "https_proxy"}) {
            variables[name] = "";
        }
        for (const auto* name : {"ANTHROPIC_BASE_URL", "OPENAI_BASE_URL", "GOOGLE_GEMINI_BASE_URL",
                                 "LLAMACPP_BASE_URL", "OLLAMA_HOST"}) {
            variables[name] = "http://127.0.0.1:1";
        }
        for (const std::string agent : {"claude", "codex", "gemini"}) {
            folder.write("bin/" + agent,
                         "#!/bin/sh\necho 'no stand-in was written' >&2; exit 99\n");
        }
    }

    void use(const loopback_provider& provider) {
        for (const auto& [name, value] : provider.variables()) {
            variables[name] = value;
        }
        variables["LLAMACPP_BASE_URL"] = variables["OPENAI_BASE_URL"];
        variables["LLAMA_API_KEY"] = variables["OPENAI_API_KEY"];
    }

    ran sh(const std::string& line) const {
        // `until_true TEST` polls for a state that another process brings about.
        auto options =
            process_options::shell("until_true() { n=0; until eval \"$1\"; do n=$((n+1)); [ $n -lt "
                                   "3000 ] || exit 98; sleep 0.01; done; }\n"
                                   "exec 2>\"$HOME/.stderr\"\n" +
                                   line);
        options.directory = folder.path();
        options.variables = variables;
        options.max_output = std::size_t{256} << 20U;
        asio::io_context context;
        const running task(context, run_process(options));
        context.run();
        const auto result = task.get().value();
        return {result.exit_status, result.output, folder.read(".stderr")};
    }

    /// The start of a shell line that runs a script of the project in the peers' Python.
    static std::string python(std::string_view script_file) {
        return text::concat("PYTHONPATH='", source_path("example/local").string(), "' '",
                            peer_python.path(), "' -B '", source_path(script_file).string(), "' ");
    }

    /// Runs `workflow` as the job `j`.
    ran run(std::string_view workflow, const std::string& flags = "") const {
        folder.write("w.yaml", workflow);
        return sh("rm -rf .reprise; reprise run w.yaml --job-id j " + flags);
    }

    /// The `data` of the events of one type in `t.jsonl`, a line each.
    std::string traced(std::string_view type) const {
        std::string found;
        for (const auto& event : json_lines(folder.read("t.jsonl"))) {
            found += event.at("event_type") == json::string(type)
                         ? to_json_text(event.at("data")) + "\n"
                         : "";
        }
        return found;
    }

    std::size_t lines_in(std::string_view file) const {
        return static_cast<std::size_t>(std::ranges::count(folder.read(file), '\n'));
    }
};

} // namespace reprise::test
