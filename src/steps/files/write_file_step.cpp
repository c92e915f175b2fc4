// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/write_file_step.hpp>

#include <reprise/steps/file_draft.hpp>

#include "async/own_thread.hpp"
#include "steps/bad_setting.hpp"
#include "steps/variables/content_template.hpp"
#include "steps/variables/path_template.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"

namespace reprise {
namespace detail {
namespace {

bool climbs(const std::filesystem::path& path) {
    return std::ranges::any_of(path, [](const auto& part) { return part == ".."; });
}

void put_in_place(const std::filesystem::path& given, const std::string& content,
                  const file_to_write& file) {
    const auto path = weakly_canonical(absolute(given));
    if (file.creates_folders) {
        create_directories(path.parent_path());
    } else if (!is_directory(path.parent_path())) {
        throw std::runtime_error("its folder is missing; create_dirs: true makes it");
    }
    if (exists(path) && !is_regular_file(path)) {
        throw std::runtime_error("that path is not a regular file");
    }
    file_draft draft(path, file.mode);
    draft.append(content);
    draft.commit();
}

class file_writer {
public:
    file_writer(const step_scope& scope, const std::string& name, file_to_write file)
        : file_(std::move(file)),
          path_(from_setting(name, "path",
                             [&] {
                                 require_text(file_.path);
                                 require(!climbs(file_.path), "a path may not hold '..'");
                                 return path_template(file_.path, scope,
                                                      path_template::use::writing);
                             })),
          content_(from_setting(name, "content", [&] {
              return content_template(file_.content, file_.format, scope);
          })) {}

    asio::awaitable<outcome<json::value>> operator()(step_context& context) const {
        auto paths = co_await path_.render(context);
        auto content = co_await content_.render(context);
        if (!paths || !content) {
            co_return paths ? std::move(content).error() : std::move(paths).error();
        }
        const joined_path& path = paths->front();
        const auto refusal = [&](std::string_view cause) {
            return failure(
                failure_kind::command,
                text::concat("cannot write ", text::clip(path.written, 300), ": ", cause));
        };
        if (const auto wrong = file_.objection ? file_.objection(*content) : std::nullopt) {
            co_return refusal(*wrong).as_permanent();
        }
        std::optional<failure> failed;
        const auto write = [&] {
            try {
                put_in_place(path.whole, *content, file_);
            } catch (const std::system_error& error) {
                failed = refusal(error.code().message());
                failed->scope = to_failure(std::current_exception()).scope;
            } catch (const std::runtime_error& error) {
                failed = refusal(error.what());
            }
        };
        co_await on_own_thread(write);
        if (failed) {
            co_return std::move(*failed);
        }
        co_return json::value(path.written);
    }

private:
    file_to_write file_;
    path_template path_;
    content_template content_;
};

} // namespace
} // namespace detail

step write_file_step(const step_scope& scope, std::string name, file_to_write file,
                     retry_policy policy) {
    detail::refuse_hedge(name, policy);
    detail::file_writer writer(scope, name, std::move(file));
    step made(std::move(name), std::move(writer), std::move(policy));
    made.has_outages = false;
    return made;
}

} // namespace reprise
