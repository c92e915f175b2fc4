// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "embedded_files.hpp"

#include <reprise/json_text.hpp>

#include <iostream>
#include <reprise/llm/model_client.hpp>

namespace runner {

namespace {

constexpr std::string_view placeholder = "anthropic/MODEL";

/// What the user must do before the starter can run. `model` is empty if none was chosen.
std::string first_step_for(const std::string& model) {
    std::vector<std::string> keys;
    try {
        keys = reprise::key_variables_for(model.empty() ? placeholder : model);
    } catch (const std::invalid_argument& refusal) {
        throw reprise::usage_error(refusal.what());
    }
    if (keys.empty()) {
        return model.starts_with("llamacpp/")
                   ? "Start llama-server with a chat model; it needs no key."
                   : "Start the model's server; it needs no key.";
    }
    std::string step =
        model.empty() ? "Put a model's name in place of MODEL in the workflow, and set " : "Set ";
    for (const std::string& key : keys) {
        step += (&key == keys.data() ? "" : " or ") + key;
    }
    return step + '.';
}

} // namespace

int init_command(const invocation& asked) {
    const std::string first_step = first_step_for(asked.model);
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
    std::cerr << first_step << " Then:\n  reprise check " << file << "\n  reprise run " << file
              << '\n';
    return all_well;
}

} // namespace runner
