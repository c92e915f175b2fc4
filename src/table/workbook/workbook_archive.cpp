// SPDX-License-Identifier: BSL-1.0

#include "table/workbook/workbook_archive.hpp"

#include "table/inflation.hpp"
#include "text/ascii.hpp"

#include <expat.h>
#include <zip.h>

namespace reprise::detail {
namespace {

/// Expat puts a namespace before a name, with a space.
std::string_view local_name(std::string_view name) {
    return name.substr(name.rfind(' ') + 1);
}

/// Some programs on Windows name the parts with backslashes. Negative if there is none.
zip_int64_t index_of(zip_t* archive, const std::string& part) {
    return std::max(
        zip_name_locate(archive, part.c_str(), ZIP_FL_NOCASE),
        zip_name_locate(archive, text::replace_all(part, "/", "\\").c_str(), ZIP_FL_NOCASE));
}

class expat_part final : public xml_part {
public:
    expat_part(zip_file_t* file, std::string name, std::uint64_t size, xml_handlers handlers,
               const row_origin& origin)
        : file_(file, zip_fclose), name_(std::move(name)), left_(size),
          handlers_(std::move(handlers)), origin_(&origin) {
        if (!parser_) {
            throw std::bad_alloc();
        }
        XML_SetUserData(parser_.get(), this);
        XML_SetElementHandler(parser_.get(), opened, closed);
        XML_SetCharacterDataHandler(parser_.get(), has_text);
        XML_SetStartDoctypeDeclHandler(
            parser_.get(), [](void* self, const char*, const char*, const char*, int) {
                guarded(self, [](expat_part& part) { part.fail("it has a DOCTYPE"); });
            });
    }

    bool read_more() override {
        const auto size = zip_fread(file_.get(), block_.data(), block_.size());
        if (size < 0 || std::cmp_greater(size, left_)) {
            fail(size < 0 ? zip_file_strerror(file_.get()) : "it is larger than it says");
        }
        left_ -= static_cast<std::uint64_t>(size);
        // Expat keeps an unfinished tag, and reads it anew with each block.
        constexpr std::int64_t longest_tag = std::int64_t{2} << 20U;
        since_event_ += size;
        if (since_event_ > longest_tag) {
            fail("it has a tag of more than 2 MiB");
        }
        if (XML_Parse(parser_.get(), block_.data(), static_cast<int>(size), size == 0 ? 1 : 0) !=
            XML_STATUS_OK) {
            if (thrown_) {
                std::rethrow_exception(thrown_);
            }
            fail(XML_ErrorString(XML_GetErrorCode(parser_.get())));
        }
        return size > 0;
    }

private:
    [[noreturn]] void fail(std::string_view cause) const {
        origin_->fail(0, text::concat("the workbook is damaged in ", name_, ": ", cause));
    }

    /// No exception may pass through Expat.
    template <class Work>
    static void guarded(void* self, const Work& work) noexcept {
        auto& part = *static_cast<expat_part*>(self);
        part.since_event_ = 0;
        try {
            if (!part.thrown_) {
                work(part);
            }
        } catch (...) {
            part.thrown_ = std::current_exception();
            XML_StopParser(part.parser_.get(), XML_FALSE);
        }
    }

    static void opened(void* self, const char* name, const char** attributes) {
        guarded(self, [&](expat_part& part) {
            if (++part.depth_ > 64) {
                part.fail("it is nested deeper than the limit of 64 levels");
            }
            part.handlers_.on_open({local_name(name), attributes});
        });
    }

    static void closed(void* self, const char* name) {
        guarded(self, [&](expat_part& part) {
            --part.depth_;
            if (part.handlers_.on_close) {
                part.handlers_.on_close(local_name(name));
            }
        });
    }

    static void has_text(void* self, const char* piece, int size) {
        guarded(self, [&](expat_part& part) {
            if (part.handlers_.on_text) {
                part.handlers_.on_text({piece, static_cast<std::size_t>(size)});
            }
        });
    }

    std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_;
    std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_{
        XML_ParserCreateNS(nullptr, ' '), XML_ParserFree};
    std::string name_;
    std::uint64_t left_;
    xml_handlers handlers_;
    const row_origin* origin_;
    std::string block_ = std::string(std::size_t{16} * 1024, '\0');
    std::int64_t since_event_ = 0;
    int depth_ = 0;
    std::exception_ptr thrown_;
};

} // namespace

std::string_view xml_element::operator[](std::string_view attribute) const {
    for (const char** pair = attributes; *pair != nullptr; pair += 2) {
        if (local_name(pair[0]) == attribute) {
            return pair[1];
        }
    }
    return {};
}

workbook_archive::workbook_archive(const std::filesystem::path& file, const row_origin& origin)
    : origin_(&origin), zip_(zip_open(file.c_str(), ZIP_RDONLY, nullptr), zip_discard) {
    if (!zip_) {
        origin.fail(0, "this workbook or zip file is damaged, or cut short");
    }
    most_ = most_inflated(std::filesystem::file_size(file));
}

bool workbook_archive::has(const std::string& part) const {
    return index_of(zip_.get(), part) >= 0;
}

std::unique_ptr<xml_part> workbook_archive::open(const std::string& part, xml_handlers handlers) {
    zip_stat_t facts{};
    const zip_int64_t index = index_of(zip_.get(), part);
    const bool is_there =
        index >= 0 && zip_stat_index(zip_.get(), static_cast<zip_uint64_t>(index), 0, &facts) == 0;
    declared_ += is_there ? std::min<std::uint64_t>(facts.size, most_ + 1) : 0;
    if (declared_ > most_) {
        origin_->fail(0, too_inflated);
    }
    zip_file_t* file = is_there ? zip_fopen_index(zip_.get(), facts.index, 0) : nullptr;
    if (file == nullptr) {
        origin_->fail(
            0, text::concat("the workbook is damaged in ", part, ": ", zip_strerror(zip_.get())));
    }
    return std::make_unique<expat_part>(file, part, facts.size, std::move(handlers), *origin_);
}

void workbook_archive::read(const std::string& part, xml_handlers handlers) {
    for (const auto opened = open(part, std::move(handlers)); opened->read_more();) {
    }
}

void workbook_archive::count_made(std::uint64_t bytes) {
    made_ += bytes;
    if (made_ > most_) {
        origin_->fail(0, too_inflated);
    }
}

} // namespace reprise::detail
