// SPDX-License-Identifier: BSL-1.0

#include "config/lint/diagnostics.hpp"

#include "text/ascii.hpp"

#include <climits>
#include <map>

namespace reprise::config {
namespace {

class mistake_list final : public text::diagnostics {
public:
    static constexpr std::size_t most = 100;

    /// A node has one mistake, and a map none beyond those of its entries: the rest would follow
    /// from the first.
    void add(const node& wrong, std::string message) override {
        const auto is_listed = [&](const node& one) { return by_node.contains(one.id); };
        if (std::ranges::none_of(wrong.children, is_listed)) {
            by_node.try_emplace(wrong.id, std::move(message));
        }
    }

    std::map<int, std::string> by_node;
};

void attach(node& whole, const std::shared_ptr<const text::document_origin>& origin, int& last_id) {
    whole.id = ++last_id;
    whole.file = origin;
    for (auto& child : whole.children) {
        attach(child, origin, last_id);
    }
}

} // namespace

void read_with_diagnostics(node document, const std::function<void(const node&)>& read) {
    const auto mistakes = std::make_shared<mistake_list>();
    auto origin = document.file ? *document.file : text::document_origin();
    origin.mistakes = mistakes;
    int last_id = 0;
    attach(document, std::make_shared<text::document_origin>(std::move(origin)), last_id);
    try {
        read_part([&] { read(document); });
    } catch (const usage_error& elsewhere) {
        mistakes->by_node.emplace(INT_MAX, elsewhere.what());
    } catch (const std::exception&) {
        // A reader may trip over a stand-in, or over a key that was not allowed.
        if (mistakes->by_node.empty()) {
            throw;
        }
    }
    std::vector<std::string_view> lines;
    for (const auto& mistake : mistakes->by_node) {
        if (lines.size() == mistake_list::most) {
            lines.emplace_back("There may be more.");
            break;
        }
        lines.push_back(mistake.second);
    }
    if (!lines.empty()) {
        throw usage_error(text::join(lines, "\n"));
    }
}

bool read_part(const std::function<void()>& read) {
    try {
        read();
    } catch (const text::reported_mistake&) {
        return false;
    }
    return true;
}

} // namespace reprise::config
