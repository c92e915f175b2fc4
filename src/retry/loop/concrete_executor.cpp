// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/concrete_executor.hpp>

#include "async/executor_types.hpp"

#include <boost/core/demangle.hpp>

namespace reprise::detail {

asio::any_io_executor executor_of_type(const asio::any_io_executor& given,
                                       const std::type_info& wanted) {
    if (given.target_type() == wanted) {
        return given;
    }
    if (const auto inner = under_strand(given)) {
        return executor_of_type(*inner, wanted);
    }
    throw failure_error(failure(failure_kind::bad_request,
                                "The step needs an executor of type " +
                                    boost::core::demangle(wanted.name()) + ", but it is run on " +
                                    boost::core::demangle(given.target_type().name()) + ".")
                            .as_permanent());
}

} // namespace reprise::detail
