// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/namespaces.hpp>

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/strand.hpp>

#include <optional>

/// What lies behind an `any_io_executor`.
namespace reprise::detail {

using context_executor = asio::io_context::executor_type;

/// Null if it holds another type, which older versions of `target` do not check.
template <class Executor>
const Executor* held_in(const asio::any_io_executor& executor) {
    return executor.target_type() == typeid(Executor) ? executor.target<Executor>() : nullptr;
}

/// The executor under one of the usual strands; nothing for any other executor.
inline std::optional<asio::any_io_executor> under_strand(const asio::any_io_executor& executor) {
    if (const auto* strand = held_in<asio::strand<context_executor>>(executor)) {
        return strand->get_inner_executor();
    }
    if (const auto* strand = held_in<asio::strand<asio::any_io_executor>>(executor)) {
        return strand->get_inner_executor();
    }
    return std::nullopt;
}

/// Through the concrete type, a post takes one allocation and not two.
template <class Function>
void post_to(const asio::any_io_executor& executor, Function function) {
    if (const auto* plain = held_in<context_executor>(executor)) {
        asio::post(*plain, std::move(function));
    } else {
        asio::post(executor, std::move(function));
    }
}

} // namespace reprise::detail
