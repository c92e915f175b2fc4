// SPDX-License-Identifier: BSL-1.0

// A Beast service that asks a model for each request, and cancels the call when its client leaves.
// The model is simulated, on a loopback port. Two clients come: one waits, and one does not.

#include <reprise/llm.hpp>
#include <reprise/testing/loopback_provider.hpp>

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/experimental/awaitable_operators.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http.hpp>

#include <iostream>

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::use_awaitable;
using asio::ip::tcp;
using response = http::response<http::string_body>;

struct verdict {
    std::string sentiment;
};
BOOST_DESCRIBE_STRUCT(verdict, (), (sentiment))

// `a || b` waits for a success, so a failure must come back as a value.
asio::awaitable<response> classify(reprise::model model, std::string text) {
    const reprise::model_request request("Give the sentiment of: " + text);
    try {
        const auto answer = co_await reprise::ask<verdict>(model, request);
        co_return response(http::status::ok, 11, answer.sentiment);
    } catch (const reprise::refine_exhausted_error& error) {
        co_return response(http::status::bad_gateway, 11, error.what());
    }
}

asio::awaitable<void> until_closed(tcp::socket& client) {
    std::array<char, 256> ignored{};
    for (boost::system::error_code error; !error;) {
        const auto read =
            co_await client.async_read_some(asio::buffer(ignored), asio::as_tuple(use_awaitable));
        error = std::get<0>(read);
    }
}

asio::awaitable<void> serve(tcp::socket client, reprise::model model) {
    using asio::experimental::awaitable_operators::operator||;
    boost::beast::flat_buffer buffer;
    http::request<http::string_body> request;
    co_await http::async_read(client, buffer, request, use_awaitable);

    // Whichever ends first cancels the other: the call in flight, or the wait before a retry.
    auto race = classify(std::move(model), request.body()) || until_closed(client);
    auto ended = co_await std::move(race);
    if (auto* reply = std::get_if<response>(&ended)) {
        reply->keep_alive(false);
        reply->prepare_payload();
        co_await http::async_write(client, *reply, use_awaitable);
    } else {
        std::cout << "The client left, and its call was cancelled\n";
    }
}

void report_error(const std::exception_ptr& thrown) {
    if (thrown) {
        std::cerr << reprise::to_failure(thrown).message << '\n';
    }
}

asio::awaitable<void> accept_clients(tcp::acceptor& acceptor, reprise::model model, int count) {
    while (count-- > 0) {
        auto client = co_await acceptor.async_accept(use_awaitable);
        asio::co_spawn(acceptor.get_executor(), serve(std::move(client), model), report_error);
    }
}

asio::awaitable<void> be_clients(tcp::endpoint service) {
    for (const std::string text : {"a fine kettle", "a slow one"}) {
        tcp::socket socket(co_await asio::this_coro::executor);
        co_await socket.async_connect(service, use_awaitable);
        http::request<http::string_body> request(http::verb::post, "/", 11, text);
        request.prepare_payload();
        co_await http::async_write(socket, request, use_awaitable);
        if (text == "a fine kettle") {
            boost::beast::flat_buffer buffer;
            response reply;
            co_await http::async_read(socket, buffer, reply, use_awaitable);
            std::cout << reply.result_int() << ' ' << reply.body() << '\n';
        }
    }
}

int main() try {
    const reprise::testing::loopback_provider provider(
        [](const reprise::testing::received_request& request) {
            reprise::testing::simulated_reply reply(R"({"sentiment": "positive"})");
            reply.delay = std::chrono::hours(request.prompt.ends_with("slow one") ? 1 : 0);
            return reply;
        });

    asio::io_context context;
    const reprise::model_client client(context.get_executor(), provider.network());
    tcp::acceptor acceptor(context, {asio::ip::address_v4::loopback(), 0});
    asio::co_spawn(context, accept_clients(acceptor, client.model("openai/MODEL"), 2),
                   report_error);
    asio::co_spawn(context, be_clients(acceptor.local_endpoint()), report_error);
    context.run();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
