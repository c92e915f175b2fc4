// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/failure.hpp>

#include <reprise/detail/namespaces.hpp>

#include "retry/failure/failure_facts.hpp"
#include "text/ascii.hpp"
#include "text/system/shortage.hpp"

#include <boost/asio/error.hpp>
#include <boost/core/demangle.hpp>
#include <boost/system/system_error.hpp>

#include <algorithm>
#include <array>
#include <boost/asio/multiple_exceptions.hpp>
#include <system_error>
#include <typeinfo>

namespace reprise {
namespace {

constexpr std::array<std::string_view, 18> kind_names{
    "validation", "confidence", "anchor_breach", "truncated",    "command",          "exception",
    "network",    "timeout",    "rate_limit",    "server_error", "invalid_response", "stall",
    "missing",    "auth",       "quota",         "bad_request",  "context_length",   "refusal"};

/// Where a code has no name, the kind gives one.
constexpr std::array<std::string_view, 14> code_names{"",
                                                      "CostLimitError",
                                                      "VariableError",
                                                      "AttachmentError",
                                                      "std::bad_alloc",
                                                      "WorkerLostError",
                                                      "Superseded",
                                                      "ToolCallError",
                                                      "CommandError",
                                                      "HttpError",
                                                      "VariableError",
                                                      "",
                                                      "",
                                                      "LowProbabilityError"};

failure named_after(const std::exception& thrown, failure error) {
    std::string name = boost::core::demangle(typeid(thrown).name());
    // Boost.Exception wraps what it throws; users know the inner type.
    constexpr std::string_view wrapper = "boost::wrapexcept<";
    if (name.starts_with(wrapper)) {
        name = name.substr(wrapper.size(), name.size() - wrapper.size() - 1);
    }
    error.set_error_type(std::move(name));
    return error;
}

failure of_machine(failure error, bool is_shortage = true) {
    error.scope = is_shortage ? failure_scope::machine : error.scope;
    return error;
}

failure describe_exception(const std::exception_ptr& thrown) {
    try {
        std::rethrow_exception(thrown);
    } catch (const failure_error& error) {
        return error.error();
    } catch (const boost::system::system_error& error) {
        // Boost ends the text with the category and a source location, which help nobody here.
        const std::string what = error.what();
        const auto end = what.find(" [" + error.code().to_string());
        return named_after(error, detail::failure_of_code(error.code(), what.substr(0, end)));
    } catch (const detail::no_temporary_file& error) {
        return of_machine(named_after(error, {failure_kind::exception, error.what()}));
    } catch (const std::system_error& error) {
        return of_machine(named_after(error, detail::failure_of_code(error.code(), error.what())),
                          error.code() == std::errc::resource_unavailable_try_again);
    } catch (const asio::multiple_exceptions& several) {
        return several.first_exception() ? describe_exception(several.first_exception())
                                         : failure(failure_kind::exception, several.what());
    } catch (const std::bad_alloc& error) {
        return of_machine(named_after(error, {failure_kind::exception, failure_code::out_of_memory,
                                              "out of memory (std::bad_alloc)"}));
    } catch (const std::exception& error) {
        return named_after(error, {failure_kind::exception, error.what()});
    } catch (...) {
        return {failure_kind::exception, "an exception that is not a std::exception"};
    }
}

} // namespace

std::string_view to_string(failure_kind kind) noexcept {
    return kind_names[static_cast<std::size_t>(kind)];
}

std::optional<failure_kind> parse_failure_kind(std::string_view name) noexcept {
    const auto* found = std::ranges::find(kind_names, name);
    if (found == kind_names.end()) {
        return std::nullopt;
    }
    return static_cast<failure_kind>(found - kind_names.begin());
}

failure_code detail::code_of_error_type(std::string_view name) noexcept {
    const auto* found = std::ranges::find(code_names, name);
    return found == code_names.end() ? failure_code::none
                                     : static_cast<failure_code>(found - code_names.begin());
}

std::string detail::problems_of_fields(const failure& error) {
    std::vector<std::string_view> problems;
    for (const field_report& field : error.fields()) {
        problems.insert(problems.end(), field.problem.empty() ? 0 : 1, field.problem);
    }
    return text::join(problems, "\n");
}

const failure::details& failure::details_pointer::read() const noexcept {
    static const details none;
    return made_ ? *made_ : none;
}

failure::details& failure::details_pointer::write() {
    if (!made_) {
        made_ = std::make_unique<details>();
    }
    return *made_;
}

void failure::set_usage(const token_usage& spent) {
    if (spent != usage()) {
        details_.write().usage = spent;
    }
}

std::exception_ptr failure::cause() const {
    const std::exception_ptr& thrown = details_.read().cause;
    return thrown || !error_code ? thrown
                                 : std::make_exception_ptr(boost::system::system_error(error_code));
}

std::string_view failure::error_type() const noexcept {
    if (const std::string& name = details_.read().type_name; !name.empty()) {
        return name;
    }
    if (const auto name = code_names[static_cast<std::size_t>(code)]; !name.empty()) {
        return name;
    }
    if (error_code) {
        return "boost::system::system_error";
    }
    switch (kind) {
    case failure_kind::validation:
        return "ValidationError";
    case failure_kind::confidence:
        return "ConfidenceError";
    case failure_kind::anchor_breach:
        return "AnchorBreachError";
    case failure_kind::command:
    case failure_kind::stall:
        return "CommandError";
    case failure_kind::exception:
        return "Exception";
    default:
        return "ModelCallError";
    }
}

failure_error::failure_error(failure cause)
    : std::runtime_error(cause.message), error_(std::move(cause)) {}

failure_error::failure_error(failure_kind kind, std::string message)
    : failure_error(failure(kind, std::move(message))) {}

failure_error::failure_error(const std::string& what, failure cause)
    : std::runtime_error(what), error_(std::move(cause)) {}

failure to_failure(const std::exception_ptr& thrown) {
    failure error = describe_exception(thrown);
    error.set_cause(thrown);
    return error;
}

failure to_failure(const boost::system::error_code& code) {
    return detail::failure_of_code(code);
}

} // namespace reprise
