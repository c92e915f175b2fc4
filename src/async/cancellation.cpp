// SPDX-License-Identifier: BSL-1.0

#include <reprise/cancellation.hpp>

#include <reprise/detail/namespaces.hpp>

#include <boost/asio/error.hpp>
#include <boost/system/system_error.hpp>

#include <system_error>

namespace reprise {

void detail::throw_cancelled() {
    throw boost::system::system_error(asio::error::operation_aborted);
}

bool is_cancellation(const std::exception_ptr& thrown) noexcept {
    try {
        if (thrown) {
            std::rethrow_exception(thrown);
        }
    } catch (const boost::system::system_error& error) {
        return error.code() == asio::error::operation_aborted;
    } catch (const std::system_error& error) {
        return error.code() == std::errc::operation_canceled;
    } catch (...) {
        return false;
    }
    return false;
}

} // namespace reprise
