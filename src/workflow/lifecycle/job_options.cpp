// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_options.hpp"

#include "store/failure_cause.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"

#include <cmath>
#include <random>

namespace reprise {
namespace {

bool is_id_character(char c) {
    return text::is_word(c) || c == '.' || c == '-';
}

} // namespace

job_options detail::checked(job_options options, const job_store& store) {
    using namespace std::chrono_literals;
    if (options.id.empty() || options.id.size() > 128 || options.id.starts_with('-') ||
        !std::ranges::all_of(options.id, is_id_character)) {
        throw usage_error("a job's id must be 1 to 128 letters, digits, '.', '_' or '-', and may "
                          "not start with '-'");
    }
    if (options.lease < 100ms || options.lease > 24h) {
        throw usage_error("a lease must be between 100 ms and 24 hours");
    }
    if (options.limit && (*options.limit < 1 || options.detach)) {
        throw usage_error("a limit on items must be at least 1, and cannot be left to workers");
    }
    if (const double most = options.max_cost.value_or(0);
        std::isnan(most) || most < 0 || (most > 1e9 && !std::isinf(most))) {
        throw usage_error("a cost limit must be from zero to a billion dollars");
    }
    if (options.detach) {
        store.require_shared();
    }
    return options;
}

job_options::job_options(std::string its_id) : id(std::move(its_id)) {}

std::string detail::start_of_job_id(std::string_view name) {
    std::string id(name.substr(0, 40));
    std::ranges::replace_if(id, std::not_fn(is_id_character), '-');
    id.erase(0, id.find_first_not_of("-."));
    return id.empty() ? "job-" : id + "-";
}

std::string make_job_id(std::string_view name) {
    std::string moment = text::format_timestamp(std::chrono::system_clock::now()).substr(0, 19);
    std::erase_if(moment, [](char c) { return c == '-' || c == ':'; });
    return text::concat(detail::start_of_job_id(name), text::replace_all(moment, "T", "-"), "-",
                        detail::stable_hash(std::to_string(std::random_device()())).substr(0, 4));
}

} // namespace reprise
