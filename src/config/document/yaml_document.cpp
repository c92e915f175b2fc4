// SPDX-License-Identifier: BSL-1.0

#include "config/document/node.hpp"

#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <set>
#include <sstream>
#include <utility>

namespace reprise::config {
namespace {

/// Builds nodes from the parser's events. yaml-cpp's own tree ignores merge keys, takes a repeated
/// key in silence, and lets aliases grow without limit.
class yaml_builder final : public YAML::EventHandler {
public:
    explicit yaml_builder(const std::string& file) : file_(workflow_origin(file)) {
        root = fresh({});
    }

    node root;

    void OnDocumentStart(const YAML::Mark&) override {}
    void OnDocumentEnd() override {}
    void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        add(fresh(mark), anchor);
    }

    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        if (!anchors_.contains(anchor)) {
            fresh(mark).fail("an alias may not stand inside its own anchor");
        }
        add(copy_of(anchors_.at(anchor), open_.size()), 0);
    }

    void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  const std::string& value) override {
        node made = fresh(mark, tag);
        made.written = value;
        made.scalar = tag == "?" ? plain_scalar(value) : json::value(value);
        add(std::move(made), anchor);
    }

    void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value) override {
        open(fresh(mark, tag), node::shape::list, anchor);
    }
    void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value) override {
        open(fresh(mark, tag), node::shape::map, anchor);
    }
    void OnSequenceEnd() override { close(); }
    void OnMapEnd() override { close(); }

private:
    struct container {
        node value;
        YAML::anchor_t anchor = 0;
        std::optional<node> key; // Waiting for its value.
        std::set<std::string> keys;
        std::vector<node> merged;
    };

    node fresh(const YAML::Mark& mark, const std::string& tag = {}) const {
        node made;
        made.file = file_;
        made.line = std::max(mark.line, 0) + 1;
        made.tag = tag.starts_with('!') ? tag.substr(1) : "";
        return made;
    }

    void count(const node& value, std::size_t depth) {
        constexpr std::size_t max_expanded_size = std::size_t{64} << 20U;
        size_ += sizeof(node) + (2 * value.written.size()) + value.key.size();
        if (size_ > max_expanded_size) {
            value.fail("the file, with its aliases, expands past the limit of 64 MiB");
        }
        if (depth > max_document_depth) {
            value.fail("nested deeper than the limit of 64 levels");
        }
        for (const auto& child : value.children) {
            count(child, depth + 1);
        }
    }

    node copy_of(const node& value, std::size_t depth) {
        count(value, depth);
        return value;
    }

    void open(node value, node::shape form, YAML::anchor_t anchor) {
        value.form = form;
        count(value, open_.size());
        open_.push_back({std::move(value), anchor, {}, {}, {}});
    }

    void close() {
        container done = std::move(open_.back());
        open_.pop_back();
        for (const auto& source : done.merged) {
            std::ranges::copy_if(
                source.as_map(), std::back_inserter(done.value.children),
                [&](const node& entry) { return done.keys.insert(entry.key).second; });
        }
        add(std::move(done.value), done.anchor);
    }

    void add(node value, YAML::anchor_t anchor) {
        if (anchor != 0) {
            anchors_[anchor] = copy_of(value, 0);
        }
        if (open_.empty()) {
            if (!root.is_null() && !value.is_null()) {
                value.fail("a second document begins here; a file holds one");
            }
            if (!value.is_null()) {
                root = std::move(value);
            }
            return;
        }
        auto& parent = open_.back();
        if (parent.value.is_list()) {
            parent.value.children.push_back(std::move(value));
        } else if (!parent.key) {
            if (value.form != node::shape::scalar || value.is_null()) {
                value.fail("a key must be text; put text that starts with '{' or '[' in quotes");
            }
            parent.key = std::move(value);
        } else {
            add_entry(parent, *std::exchange(parent.key, std::nullopt), std::move(value));
        }
    }

    static void add_entry(container& parent, const node& key, node value) {
        value.key = key.written;
        value.line = key.line;
        for (auto& element : value.children) {
            element.key = value.is_list() ? value.key : element.key;
        }
        if (value.key == "<<") {
            std::ranges::copy(value.as_several(), std::back_inserter(parent.merged));
        } else if (parent.keys.insert(value.key).second) {
            parent.value.children.push_back(std::move(value));
        } else {
            value.fail("duplicate key: it appears twice in this map");
        }
    }

    std::shared_ptr<const text::document_origin> file_;
    std::vector<container> open_;
    std::map<YAML::anchor_t, node> anchors_;
    std::size_t size_ = 0;
};

/// Refuses the first line, of those that are no part of a block of text, in which `odd` stands
/// where YAML needs a space.
void refuse_odd_space(std::span<const std::string_view> lines, std::string_view odd,
                      std::string_view name, const std::string& file) {
    std::size_t block_depth = std::string_view::npos;
    for (std::size_t i = 0; i < lines.size(); ++i) {
        const auto line = lines[i];
        const auto depth = line.find_first_not_of(' ');
        const auto content = text::trim(line);
        if (content.empty() || content.starts_with('#') || depth > block_depth) {
            continue;
        }
        const auto start = std::min(line.find_first_not_of("- "), line.size());
        const auto rest = line.substr(start);
        const auto key =
            static_cast<std::size_t>(std::ranges::find_if_not(rest, text::is_word) - rest.begin());
        const bool follows_key =
            odd != "\t" && (rest.substr(key).starts_with(text::concat(":", odd)) ||
                            rest.substr(key).starts_with(text::concat(odd, ":")));
        if (rest.starts_with(odd) || follows_key) {
            throw usage_error(text::concat(file, ":", std::to_string(i + 1),
                                           ": bad YAML: this line has ", name,
                                           " where only plain spaces may stand"));
        }
        const auto last = content.substr(content.rfind(' ') + 1);
        const bool opens_block =
            last.size() <= 3 && (last.starts_with('|') || last.starts_with('>'));
        block_depth = opens_block ? start : std::string_view::npos;
    }
}

} // namespace

json::value plain_scalar(const std::string& word) {
    if (text::is_one_of(word, {"true", "True", "TRUE", "false", "False", "FALSE"})) {
        return text::lower(word[0]) == 't';
    }
    const bool numeric =
        !word.empty() && (text::is_digit(word[0]) || word[0] == '-' || word[0] == '.');
    const bool padded = word.size() > 1 && word[0] == '0' && text::is_digit(word[1]);
    auto number = numeric && !padded ? text::read_json_number(word) : std::nullopt;
    return number ? std::move(*number) : json::value(word);
}

node parse_yaml(const std::string& source, const std::string& file) {
    const auto lines = text::split(source, '\n');
    refuse_odd_space(lines, "\u00A0", "a no-break space (U+00A0)", file);
    std::istringstream in(source);
    yaml_builder builder(file);
    try {
        YAML::Parser parser(in);
        // On some broken input the parser offers empty documents without end.
        for (int documents = 0; parser.HandleNextDocument(builder); ++documents) {
            if (documents == 8) {
                builder.root.fail("bad YAML: there is a stray ',' or '---'");
            }
        }
    } catch (const YAML::Exception& error) {
        const auto line = static_cast<std::size_t>(std::max(error.mark.line, 0));
        refuse_odd_space(std::span(lines).first(std::min(line + 1, lines.size())), "\t", "a tab",
                         file);
        const bool has_variable = line < lines.size() && text::contains(lines[line], "${");
        throw usage_error(
            text::concat(file, ":", std::to_string(line + 1), ": bad YAML: ", error.msg,
                         has_variable ? "; put text that holds ${...} or ': ' in quotes" : ""));
    }
    return std::move(builder.root);
}

} // namespace reprise::config
