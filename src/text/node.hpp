// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/duration.hpp>
#include <reprise/json_text.hpp>
#include <reprise/usage_error.hpp>

#include "text/suggestion.hpp"

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace reprise::text {

using words = std::vector<std::string_view>;

words operator+(words first, const words& second);

class node;

/// Takes the mistakes in a document, so that its reader can go on and find the others.
class diagnostics {
public:
    virtual ~diagnostics() = default;
    virtual void add(const node& wrong, std::string message) = 0;
};

/// Where nodes come from.
struct document_origin {
    std::string name;

    /// For a key that is not allowed in the map `holder`, but is known all the same: what to write
    /// instead. Empty for any other.
    std::string_view (*advice)(std::string_view holder, std::string_view key) = nullptr;

    std::shared_ptr<diagnostics> mistakes{}; ///< May be null.
};

/// What a node throws once its mistake is among the `diagnostics`.
class reported_mistake : public usage_error {
public:
    using usage_error::usage_error;
};

/// A value in a user's document that knows where it stands. YAML and JSON both become this.
///
/// A mistake is a `usage_error` with the place and the cause. In a document with `diagnostics` it
/// is added to those. `allow` and the readers of numbers and words then go on with a stand-in.
class node {
public:
    enum class shape : std::uint8_t { scalar, list, map };

    static constexpr int most_of_a_count = 2'000'000'000;

    shape form = shape::scalar;
    json::value scalar;
    std::string written; ///< A scalar as it stands in the file.
    std::string key;     ///< In its map, or that of its list.
    std::string tag;
    std::vector<node> children;
    std::shared_ptr<const document_origin> file;
    int line = 1; ///< 0 where there are no lines, and -1 for a value from `--set`.
    int id = 0;   ///< For `diagnostics`: its position in the document.

    bool is_map() const noexcept { return form == shape::map; }
    bool is_list() const noexcept { return form == shape::list; }
    bool is_null() const noexcept { return form == shape::scalar && scalar.is_null(); }

    /// Null if this is no map, or lacks the key.
    const node* find(std::string_view name) const noexcept;
    const node& at(std::string_view name) const;

    /// The one of these keys that is present, or null. Two are refused.
    const node* one_of(const words& names) const;

    /// Refuses anything but a map with only these keys.
    void allow(const words& names) const;

    /// This map's entries over those of `defaults`, which come first.
    node over(const node* defaults) const;

    /// A node at this one's place: the text, or the map with these entries.
    node with_text(std::string its_key, const std::string& its_text) const;
    node with_entries(std::string its_key, std::vector<node> entries) const;

    /// This map without those keys, or this node under another key.
    node without(const words& names) const;
    node renamed(std::string its_key) const;

    std::span<const node> as_map() const;
    std::span<const node> as_list() const;

    /// A list, or one value that stands for a list of one.
    std::span<const node> as_several() const;

    const std::string& as_text() const;

    /// Text that is not blank.
    const std::string& as_name() const;
    bool as_bool() const;
    int as_count(int least, int most = most_of_a_count) const;
    double as_number(double least, double most) const;
    duration as_duration(bool may_be_zero = true) const;
    std::string_view as_word(const words& valid) const;
    json::value to_json() const;

    /// The file, the line and the key.
    std::string place() const;

    /// Throws unless the document has `diagnostics`.
    void report(std::string_view cause) const;
    [[noreturn]] void fail(std::string_view cause) const;
    [[noreturn]] void expected(std::string_view what) const;

    /// Returns what `make` does, and gives a refusal from the library this node's place.
    template <class Make>
    auto checked(Make make) const {
        try {
            return make();
        } catch (const std::invalid_argument& refusal) {
            fail(refusal.what());
        }
    }

private:
    std::string instead_of(std::string_view what) const;
};

} // namespace reprise::text
