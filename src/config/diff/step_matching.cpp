// SPDX-License-Identifier: BSL-1.0

#include "config/diff/step_outline.hpp"

#include <set>

namespace reprise::config {
namespace {

using outline_list = std::vector<const step_outline*>;

/// Pairs the steps of one list with those of its changed form.
class step_pairing {
public:
    step_pairing(outline_list before, outline_list after)
        : before_(std::move(before)), after_(std::move(after)) {
        pair_by_name();
        // One prompt may go to two models, so what is wholly the same comes first.
        for (const bool wholly : {true, false}) {
            pair_in_order(wholly);
            pair_moved(wholly);
        }
        pair_in_place();
    }

    /// The old step of each new one that has one.
    const std::map<const step_outline*, const step_outline*>& old_of() const { return old_of_; }

private:
    bool are_free(const step_outline* was, const step_outline* is) const {
        return !taken_.contains(was) && !old_of_.contains(is);
    }

    bool are_paired(const step_outline* was, const step_outline* is) const {
        const auto found = old_of_.find(is);
        return found != old_of_.end() && found->second == was;
    }

    bool can_pair(const step_outline* was, const step_outline* is, bool wholly) const {
        return was->work == is->work && are_free(was, is) &&
               (!wholly || (was->settings == is->settings && was->rules == is->rules));
    }

    void pair(const step_outline* was, const step_outline* is) {
        taken_.insert(was);
        old_of_[is] = was;
    }

    void pair_by_name() {
        for (const auto* is : after_) {
            const auto was = std::ranges::find(before_, is->name, &step_outline::name);
            if (was != before_.end() && is->is_named) {
                pair(*was, is);
            }
        }
    }

    /// The longest common subsequence, so that two steps with the same command keep their order.
    void pair_in_order(bool wholly) {
        const auto fit = [&](std::size_t i, std::size_t j) {
            return are_paired(before_[i], after_[j]) || can_pair(before_[i], after_[j], wholly);
        };
        constexpr std::size_t most_cells = 4'000'000;
        if (before_.size() * after_.size() > most_cells) {
            return;
        }
        std::vector longest(before_.size() + 1, std::vector<int>(after_.size() + 1));
        for (std::size_t i = before_.size(); i-- > 0;) {
            for (std::size_t j = after_.size(); j-- > 0;) {
                longest[i][j] = fit(i, j) ? longest[i + 1][j + 1] + 1
                                          : std::max(longest[i + 1][j], longest[i][j + 1]);
            }
        }
        for (std::size_t i = 0, j = 0; i < before_.size() && j < after_.size();) {
            // Of steps that are alike, the one that stands in the old one's place has been changed.
            const bool is_fixed = !fit(i, j) && longest[i][j] == longest[i + 1][j + 1];
            if (fit(i, j)) {
                pair(before_[i++], after_[j++]);
            } else if (is_fixed) {
                ++i;
                ++j;
            } else {
                ++(longest[i + 1][j] >= longest[i][j + 1] ? i : j);
            }
        }
    }

    void pair_moved(bool wholly) {
        for (const auto* is : after_) {
            const auto was = std::ranges::find_if(
                before_, [&](const step_outline* old) { return can_pair(old, is, wholly); });
            if (was != before_.end()) {
                pair(*was, is);
            }
        }
    }

    /// Where as many steps have gone as have come, between the same neighbours.
    void pair_in_place() {
        auto was = before_.begin();
        for (auto is = after_.begin();; ++was, ++is) {
            const auto old_end =
                std::find_if(was, before_.end(), [&](auto* one) { return taken_.contains(one); });
            const auto new_end =
                std::find_if(is, after_.end(), [&](auto* one) { return old_of_.contains(one); });
            const bool is_even = old_end - was == new_end - is;
            for (; is_even && is != new_end; ++was, ++is) {
                pair(*was, *is);
            }
            if (old_end == before_.end() || new_end == after_.end()) {
                return;
            }
            was = old_end;
            is = new_end;
        }
    }

    outline_list before_;
    outline_list after_;
    std::set<const step_outline*> taken_;
    std::map<const step_outline*, const step_outline*> old_of_;
};

outline_list steps_in(std::span<const step_outline> all, std::string_view list) {
    outline_list own;
    for (const auto& one : all) {
        if (one.list == list) {
            own.push_back(&one);
        }
    }
    return own;
}

/// `known` has the changes of the steps before it, by their new names.
step_change change_of(const step_outline& was, const step_outline& is,
                      const std::map<std::string, step_change>& known) {
    bool does_other_work = was.work != is.work;
    bool reads_replaced = false;
    bool reads_changed = was.reads.size() != is.reads.size();
    for (std::size_t i = 0; i < is.reads.size(); ++i) {
        const auto read = known.find(is.reads[i]);
        if (read != known.end()) {
            does_other_work =
                does_other_work || (i < was.reads.size() && read->second.was != was.reads[i]);
            reads_replaced = reads_replaced || read->second.is_replaced ||
                             (i < was.reads.size() && read->second.was.empty());
            reads_changed = reads_changed || read->second.differs;
        }
    }
    const bool has_new_rules = was.rules != is.rules;
    const bool keeps_its_name = is.is_named && was.name == is.name;
    return {was.name,
            is.name,
            does_other_work || reads_changed || has_new_rules || was.settings != is.settings,
            reads_replaced || (does_other_work && !keeps_its_name),
            has_new_rules,
            false,
            !is.prompt.empty() && (does_other_work || was.prompt != is.prompt)};
}

} // namespace

std::vector<step_change> changes_between(std::span<const step_outline> before,
                                         std::span<const step_outline> after) {
    std::vector<step_change> changes;
    std::map<std::string, step_change> known;
    // A graph's tasks name their steps, so there a name is all that counts.
    for (const auto* is : steps_in(after, "graph")) {
        const auto was = std::ranges::find(before, is->name, &step_outline::name);
        const bool differs = was != before.end() && was->rules != is->rules;
        changes.push_back({is->name, is->name, differs, false, differs});
    }
    for (const auto* list : {"setup", "step", "reduce"}) {
        const step_pairing pairing(steps_in(before, list), steps_in(after, list));
        std::set<const step_outline*> kept;
        for (const auto* is : steps_in(after, list)) {
            const auto was = pairing.old_of().find(is);
            const bool is_new = was == pairing.old_of().end();
            changes.push_back(is_new ? step_change{"", is->name, true, false, false}
                                     : change_of(*was->second, *is, known));
            known[is->name] = changes.back();
            kept.insert(is_new ? nullptr : was->second);
        }
        for (const auto* was : steps_in(before, list)) {
            if (!kept.contains(was)) {
                changes.push_back({was->name, "", true, false, false});
            }
        }
    }
    for (auto& change : changes) {
        change.is_read = std::ranges::any_of(after, [&](const step_outline& one) {
            return std::ranges::count(one.reads, change.is) > 0;
        });
    }
    return changes;
}

} // namespace reprise::config
