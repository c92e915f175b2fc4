// SPDX-License-Identifier: BSL-1.0

#include "config/lint/all_mistakes.hpp"

#include "text/ascii.hpp"

#include <map>
#include <set>

namespace reprise::config {
namespace {

constexpr std::size_t most_mistakes = 100;
constexpr std::chrono::seconds longest_search(3);

void number_nodes(node& whole, int& last) {
    whole.id = ++last;
    for (auto& child : whole.children) {
        number_nodes(child, last);
    }
}

/// The node that has that one as a child, or null.
node* holder_of(node& whole, int id) {
    for (auto& child : whole.children) {
        if (node* found = child.id == id ? &whole : holder_of(child, id)) {
            return found;
        }
    }
    return nullptr;
}

/// Takes the unknown variable that `message` names out of the text, which may hold more of them.
bool drop_variable(node& wrong, std::string_view message) {
    constexpr std::string_view lead = "unknown variable ";
    const auto at = message.find(text::concat(lead, "${"));
    const auto rest = at != std::string_view::npos ? message.substr(at + lead.size()) : "";
    const auto variable = rest.substr(0, rest.find('}') + 1);
    if (variable.empty() || !text::contains(wrong.written, variable)) {
        return false;
    }
    wrong = wrong.with_text(wrong.key, text::replace_all(wrong.written, variable, "2"));
    return true;
}

class mistake_list {
public:
    explicit mistake_list(node document) : document_(std::move(document)) {
        int last = 0;
        number_nodes(document_, last);
    }

    const node& document() const noexcept { return document_; }
    std::size_t size() const noexcept { return found_.size(); }

    /// Returns whether the document can be read further.
    bool take(int id, const std::string& message) {
        const bool is_new = !changed_.contains(id) && !bereaved_.contains(id) && !follows(message);
        if (is_new) {
            found_.emplace(id > 0 ? id : INT_MAX, message);
        }
        node* holder = holder_of(document_, id);
        if (holder != nullptr &&
            !drop_variable(*std::ranges::find(holder->children, id, &node::id), message)) {
            make_harmless(*holder, id);
        }
        return holder != nullptr;
    }

    [[noreturn]] void refuse(std::string_view last_line) const {
        std::vector<std::string_view> lines;
        for (const auto& mistake : found_) {
            lines.push_back(mistake.second);
        }
        throw usage_error(text::concat(text::join(lines, "\n"), last_line));
    }

private:
    /// Whether it is about a name that went with an earlier mistake.
    bool follows(std::string_view message) const {
        return std::ranges::any_of(lost_names_, [&](const std::string& name) {
            return text::contains_any(message, {text::concat("unknown step '", name, "'"),
                                                text::concat("unknown agent '", name, "'"),
                                                text::concat("no entry '", name, "'"),
                                                text::concat("unknown variable ${", name, "}"),
                                                text::concat("unknown variable ${", name, ".")});
        });
    }

    /// A stand-in comes first, since what is missing makes for mistakes elsewhere.
    void make_harmless(node& holder, int id) {
        const auto wrong = std::ranges::find(holder.children, id, &node::id);
        const bool is_step =
            holder.is_list() && text::is_one_of(holder.key, {"commands", "phases", "setup",
                                                             "agent_template", "reduce"});
        const bool has_stood_in = !changed_.insert(id).second;
        std::vector<node> stand_in{wrong->with_text("shell", "true")};
        for (const auto& part : wrong->children) {
            if (is_step && text::is_one_of(part.key, {"name", "capture", "capture_output"})) {
                stand_in.push_back(part);
            } else if (holder.is_list() ? part.key == "name" : holder.key.empty()) {
                lost_names_.insert(holder.is_list() ? part.written : part.key);
            }
        }
        if (text::is_one_of(holder.key, {"agents", "validators", "env"})) {
            lost_names_.insert(wrong->key);
        }
        if (has_stood_in) {
            bereaved_.insert(holder.id);
            holder.children.erase(wrong);
        } else if (is_step) {
            *wrong = wrong->with_entries(wrong->key, std::move(stand_in));
        } else {
            *wrong = wrong->with_text(wrong->key, "2");
        }
    }

    node document_;
    std::multimap<int, std::string> found_; // In the document's order.
    std::set<int> changed_;
    std::set<int> bereaved_; // They have lost a child.
    std::set<std::string> lost_names_;
};

} // namespace

void refuse_all_mistakes(node document, const std::function<void(const node&)>& read) {
    mistake_list mistakes(std::move(document));
    const auto began = std::chrono::steady_clock::now();
    for (bool goes_on = true; goes_on;) {
        try {
            read(mistakes.document());
            goes_on = false;
        } catch (const text::node_error& mistake) {
            goes_on = mistakes.take(mistake.node_id, mistake.what());
        } catch (const usage_error& mistake) {
            goes_on = mistakes.take(0, mistake.what());
        }
        if (goes_on && (mistakes.size() >= most_mistakes ||
                        std::chrono::steady_clock::now() > began + longest_search)) {
            mistakes.refuse("\nThere may be more.");
        }
    }
    if (mistakes.size() > 0) {
        mistakes.refuse("");
    }
}

} // namespace reprise::config
