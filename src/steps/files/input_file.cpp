// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/input_file.hpp>

#include "steps/files/input_rows.hpp"

namespace reprise {

input_options::input_options() = default;

detail::row_options detail::row_options_of(input_options options,
                                           std::shared_ptr<row_place> place) {
    return {std::move(options.json_path),
            std::move(options.sheet),
            std::move(options.fields),
            std::move(options.on_note),
            std::move(options.encoding),
            options.header,
            std::move(place)};
}

item_source detail::items_of(std::filesystem::path file, row_options options) {
    return [rows = rows_of(std::move(file), std::move(options))](
               const std::function<bool(json::value)>& add) {
        // Reading goes on past the last item that is wanted, so that the file is checked whole.
        bool wanted = true;
        rows([&](json::value row) { wanted = wanted && add(std::move(row)); });
    };
}

item_source input_file(std::filesystem::path file, input_options options) {
    return detail::items_of(std::move(file), detail::row_options_of(std::move(options), nullptr));
}

} // namespace reprise
