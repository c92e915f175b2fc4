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

    /// A node has one mistake at most, none within another, and a map none beyond those of its
    /// entries: the rest would follow from the first.
    void add(const node& wrong, std::string message) override {
        bool follows = std::ranges::any_of(
            wrong.children, [&](const node& entry) { return by_node.contains(entry.id); });
        for (int id = wrong.id; id > 0; id = holders.at(static_cast<std::size_t>(id))) {
            follows = follows || by_node.contains(id);
        }
        if (!follows) {
            by_node.try_emplace(wrong.id, std::move(message));
        }
    }

    /// Numbers the nodes in the document's order, and has them report here.
    void attach(node& whole, const std::shared_ptr<const text::document_origin>& origin,
                int holder) {
        whole.id = static_cast<int>(holders.size());
        whole.file = origin;
        holders.push_back(holder);
        for (auto& child : whole.children) {
            attach(child, origin, whole.id);
        }
    }

    std::map<int, std::string> by_node;
    std::vector<int> holders{0}; ///< Of each node, by its id.
};

} // namespace

void read_with_diagnostics(node document, const std::function<void(const node&)>& read) {
    const auto mistakes = std::make_shared<mistake_list>();
    auto origin = document.file ? *document.file : text::document_origin();
    origin.mistakes = mistakes;
    mistakes->attach(document, std::make_shared<text::document_origin>(std::move(origin)), 0);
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
