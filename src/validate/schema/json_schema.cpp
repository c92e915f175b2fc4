// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/json_schema.hpp>

#include "text/access.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/utf8.hpp"
#include "validate/schema/schema_graph.hpp"

#include <fstream>
#include <sstream>

namespace reprise {
namespace {

json::value read_schema_file(const std::filesystem::path& file) {
    constexpr std::uintmax_t max_size = std::uintmax_t{16} << 20U;
    std::error_code error;
    const auto size = std::filesystem::file_size(file, error);
    const std::ifstream in(file, std::ios::binary);
    if (error || !in || size > max_size) {
        const std::string cause =
            size > max_size ? "it is larger than 16 MiB" : "it cannot be opened";
        throw std::invalid_argument(text::concat("cannot read the schema ", file.string(), ": ",
                                                 error ? error.message() : cause));
    }
    std::ostringstream content;
    content << in.rdbuf();
    std::string_view source = content.view();
    source.remove_prefix(source.starts_with(text::byte_order_mark) ? text::byte_order_mark.size()
                                                                   : 0);
    auto reading = text::read_json(source);
    if (!reading.value) {
        const auto line = 1 + std::ranges::count(source.substr(0, reading.offset), '\n');
        throw std::invalid_argument(
            text::concat(file.string(), ":", std::to_string(line), ": ", reading.error));
    }
    return std::move(*reading.value);
}

} // namespace

schema_options::schema_options() : read_file(read_schema_file) {}

json_schema::json_schema(json::value schema, const schema_options& options)
    : graph_(detail::compile_schema(std::move(schema), options)) {}

json_schema json_schema::from_file(const std::filesystem::path& file, schema_options options) {
    options.location = file;
    return json_schema(options.read_file(file), options);
}

std::vector<violation> json_schema::violations(const json::value& value) const {
    return detail::evaluate_schema(*graph_, value, graph_->asserts_format.value_or(false));
}

std::vector<violation> detail::violations_of_answer(const json_schema& schema,
                                                    const json::value& value) {
    const schema_graph& graph = access::graph(schema);
    return evaluate_schema(graph, value, graph.asserts_format.value_or(true));
}

const json::value& json_schema::document() const noexcept {
    return graph_->documents.front();
}

} // namespace reprise
