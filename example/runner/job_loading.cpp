// SPDX-License-Identifier: BSL-1.0

#include "job_loading.hpp"

namespace runner {

reprise::workflow_file workflow_for(const invocation& asked, const reprise::job_store& store) {
    if (asked.command != "run") {
        const auto stored = reprise::workflow_file::from_source(store.source(asked.job));
        return asked.file.empty() ? stored : stored.mended(asked.file);
    }
    auto settings = asked.settings;
    if (!settings.output.empty() && settings.output != "-") {
        // Only the folder is resolved, since the file may be a link such as /dev/stdout.
        const auto file = std::filesystem::absolute(settings.output);
        settings.output = weakly_canonical(file.parent_path()) / file.filename();
    }
    return reprise::workflow_file::load(asked.file, settings);
}

} // namespace runner
