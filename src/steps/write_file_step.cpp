// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/write_file_step.hpp>

#include "retry/own_thread.hpp"
#include "retry/require.hpp"
#include "steps/bad_setting.hpp"
#include "steps/step_runtime.hpp"
#include "text/utf8.hpp"

#include <sys/stat.h>

namespace reprise {
namespace detail {
namespace {

bool climbs(const std::filesystem::path& path) {
    return std::ranges::any_of(path, [](const auto& part) { return part == ".."; });
}

void put_in_place(const std::filesystem::path& given, const std::string& content,
                  const file_to_write& file) {
    const auto path = weakly_canonical(absolute(given)); // A link stays one.
    if (file.creates_folders) {
        create_directories(path.parent_path());
    } else if (!is_directory(path.parent_path())) {
        throw std::runtime_error("its folder is missing; create_dirs: true makes it");
    }
    if (exists(path) && !is_regular_file(path)) {
        throw std::runtime_error("what has that name is no plain file");
    }
    std::string draft = path.parent_path() / ".reprise-XXXXXX";
    const descriptor out(::mkostemp(draft.data(), O_CLOEXEC), "");
    try {
        out.write_all(content, "");
        if (::fchmod(out.get(), static_cast<mode_t>(file.mode)) != 0 || ::fsync(out.get()) != 0) {
            throw std::system_error(errno, std::generic_category());
        }
        std::filesystem::rename(draft, path);
    } catch (...) {
        ::unlink(draft.c_str());
        throw;
    }
}

class file_writer {
public:
    file_writer(const step_scope& scope, const std::string& name, file_to_write file)
        : runtime_(access::runtime(scope)), file_(std::move(file)),
          path_(from_setting(name, "path",
                             [&] {
                                 require_text(file_.path);
                                 require(!climbs(file_.path), "a path may not hold '..'");
                                 return text_template(file_.path, scope);
                             })),
          content_(
              from_setting(name, "content", [&] { return text_template(file_.content, scope); })) {}

    asio::awaitable<outcome<json::value>> operator()(step_context& context) const {
        value_files files;
        auto path = co_await path_.render(context, files);
        auto content = co_await content_.render(context, files);
        if (!path || !content) {
            co_return path ? std::move(content).error() : std::move(path).error();
        }
        const auto refusal = [&](std::string_view cause) {
            return failure(failure_kind::command,
                           text::concat("cannot write ", text::clip(*path, 300), ": ", cause));
        };
        if (climbs(*path) || path->find('\0') != std::string::npos) {
            co_return refusal("a path may not hold '..', or a NUL character").as_permanent();
        }
        if (path->starts_with('/') && file_.path.starts_with("${item")) {
            co_return refusal("an item may not make the path absolute").as_permanent();
        }
        if (const auto wrong = file_.objection ? file_.objection(*content) : std::nullopt) {
            co_return refusal(*wrong).as_permanent();
        }
        const auto whole = runtime_->directory_for(&context) / *path;
        std::optional<failure> failed;
        const auto write = [&] {
            try {
                put_in_place(whole, *content, file_);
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
        co_return json::value(*path);
    }

private:
    std::shared_ptr<const step_runtime> runtime_;
    file_to_write file_;
    text_template path_;
    text_template content_;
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
