// SPDX-License-Identifier: BSL-1.0

#include <reprise/process/run_process.hpp>

#include "process/process_guard.hpp"
#include "support/jobs.hpp"

#include <poll.h>
#include <sys/wait.h>

#include <csignal>

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(process_suite)

BOOST_FIXTURE_TEST_CASE(large_input_and_output_do_not_deadlock_and_are_bounded, job_fixture) {
    auto options = process_options::shell("head -c 3000000 /dev/zero >&2; cat; echo end");
    options.input = std::string(5'000'000, 'x');
    options.max_output = 1000;
    const auto head = finish(run_process(options)).value();
    BOOST_TEST((head.success() && head.output_cut && head.output == std::string(1000, 'x') &&
                head.last_output.ends_with("xend\n")));
    options.keep_end = true;
    BOOST_TEST(finish(run_process(options)).value().output == std::string(996, 'x') + "end\n");
}

BOOST_FIXTURE_TEST_CASE(a_child_is_not_deaf_to_the_signals_that_its_parent_ignores, job_fixture) {
    for (const int number : {SIGPIPE, SIGTERM, SIGRTMIN + 1}) {
        const auto earlier = std::signal(number, SIG_IGN);
        const auto options = process_options::shell("kill -" + std::to_string(number) + " $$");
        const auto ended = finish(run_process(options));
        BOOST_TEST((std::signal(number, earlier) == SIG_IGN));
        BOOST_TEST(ended.value().signal == number);
    }
}

BOOST_FIXTURE_TEST_CASE(cancelling_ends_the_whole_group_even_if_it_ignores_sigterm, job_fixture) {
    auto options =
        process_options::shell("trap '' TERM; sleep 600 & echo $!; echo $$; echo ready; wait");
    std::string said;
    options.on_output = [&](std::string_view lines) { said += lines; };
    const running task(context, run_process(options));
    while (!said.ends_with("ready\n")) {
        context.run_one();
    }
    task.cancel();
    context.run();
    BOOST_TEST(task.aborted());
    BOOST_TEST(!any_alive(said.substr(0, said.size() - 6)));
}

BOOST_FIXTURE_TEST_CASE(a_background_process_does_not_hold_the_result_back, job_fixture) {
    auto options = process_options::shell("sleep 600 & echo $!");
    options.may_leave_processes = false;
    BOOST_TEST(!any_alive(finish(run_process(options)).value().output));
}

BOOST_FIXTURE_TEST_CASE(a_failure_has_the_status_the_last_output_and_its_kind, job_fixture) {
    BOOST_TEST(finish(run_process(process_options::shell("echo oh >&2; exit 3")))
                   .value()
                   .to_failure()
                   .message == "The command exited with status 3: oh");
    BOOST_TEST(finish(run_process(process_options::shell("kill -9 $$"))).value().exit_status ==
               137);
    BOOST_TEST(holds(finish(run_process(process_options({"no-such-program"}))).error().message,
                     "cannot find no-such-program"));
    const std::vector<std::pair<const char*, const char*>> cases{
        {"curl: (6) Could not resolve host: x", "network"},
        {"fatal: the remote end hung up unexpectedly", "network"},
        {"Error: connect ECONNREFUSED 127.0.0.1:500", "network"},
        {"curl: (28) Operation timed out after 500 milliseconds", "timeout"},
        {"requests.exceptions.ReadTimeout: x", "timeout"},
        {"curl: (22) The requested URL returned error: 503", "server_error"},
        {"HTTPError: 500 Server Error: x", "server_error"},
        {"HTTP/1.1 429", "rate_limit"},
        {"processed 15003 rows, error 5001", "command"},
        {"File \"a.py\", line 500, in f", "command"},
        {"500 tests failed", "command"},
        {"error: 500.5 is too large", "command"}};
    for (const auto& [output, kind] : cases) {
        process_result result;
        result.last_output = output;
        BOOST_TEST(to_string(result.to_failure().kind) == kind, output);
    }
}

BOOST_AUTO_TEST_CASE(a_guard_ends_a_program_that_has_no_number_yet_by_its_variable) {
    const scratch_folder folder;
    const std::string value = folder.path().filename();
    auto options = process_options::shell("echo ready; sleep 60; true");
    options.variables["MARK"] = value;
    const detail::child_process marked(options);
    pollfd started{marked.output.get(), POLLIN, 0};
    BOOST_REQUIRE(::poll(&started, 1, 30'000) == 1);
    if (const pid_t runner = ::fork(); runner == 0) {
        detail::process_guard guard;
        guard.prepare();
        const auto row = guard.watch("MARK=" + value);
        ::_exit(row ? 0 : 1);
    } else {
        ::waitpid(runner, nullptr, 0);
    }
    siginfo_t ended{};
    ::waitid(P_PID, static_cast<id_t>(marked.group()), &ended, WEXITED | WNOWAIT);
    BOOST_TEST(ended.si_status == SIGKILL);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
