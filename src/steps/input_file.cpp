// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/input_file.hpp>

#include "table/row_file.hpp"

namespace reprise {

item_source input_file(std::filesystem::path file, std::string_view json_path,
                       std::function<void(std::string_view)> on_note) {
    return [rows = detail::rows_of(std::move(file), json_path, std::move(on_note))](
               const std::function<bool(json::value)>& add) {
        // Reading goes on past the last item that is wanted, so that the file is checked whole.
        bool wanted = true;
        rows([&](json::value row) { wanted = wanted && add(std::move(row)); });
    };
}

} // namespace reprise
