// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "embedded_files.hpp"

#include <reprise/json_text.hpp>

#include <iostream>

namespace runner {

int init_command(const invocation& asked) {
    constexpr std::string_view placeholder = "anthropic/MODEL";
    std::string workflow(embedded_file("starter/workflow.yaml"));
    if (!asked.model.empty()) {
        workflow.replace(workflow.find(placeholder), placeholder.size(),
                         reprise::to_json_text(boost::json::string(asked.model)));
    }
    const std::filesystem::path folder = asked.file;
    const std::array<std::pair<std::filesystem::path, std::string_view>, 3> files{
        {{folder / "workflow.yaml", workflow},
         {folder / "reviews.csv", embedded_file("starter/reviews.csv")},
         {folder / "workflow.schema.json", embedded_file("doc/workflow.schema.json")}}};
    std::error_code error;
    for (const auto& entry : files) {
        if (exists(symlink_status(entry.first, error))) {
            throw reprise::usage_error(entry.first.string() +
                                       " exists already, so nothing was "
                                       "written; name another folder, as in `reprise init FOLDER`");
        }
    }
    create_directories(folder, error);
    for (const auto& [file, content] : files) {
        write_new_file(file, content);
        std::cerr << "Wrote " << file.string() << '\n';
    }
    const std::string file = shell_word(files[0].first);
    const char* first_step = "Set the provider's key, such as ANTHROPIC_API_KEY.";
    if (asked.model.empty()) {
        first_step = "Put a model's name in place of MODEL in the workflow, and set the provider's "
                     "key, such as ANTHROPIC_API_KEY.";
    } else if (asked.model.starts_with("llamacpp/")) {
        first_step = "Start llama-server with a chat model; it needs no key.";
    }
    std::cerr << first_step << " Then:\n  reprise check " << file << "\n  reprise run " << file
              << '\n';
    return all_well;
}

} // namespace runner
