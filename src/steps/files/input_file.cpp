// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/input_file.hpp>

#include "table/row_file.hpp"

namespace reprise {

input_options::input_options() = default;

item_source input_file(std::filesystem::path file, input_options options) {
    detail::row_options known{std::move(options.json_path), std::move(options.sheet),
                              std::move(options.fields), std::move(options.on_note)};
    return [rows = detail::rows_of(std::move(file), std::move(known))](
               const std::function<bool(json::value)>& add) {
        // Reading goes on past the last item that is wanted, so that the file is checked whole.
        bool wanted = true;
        rows([&](json::value row) { wanted = wanted && add(std::move(row)); });
    };
}

} // namespace reprise
