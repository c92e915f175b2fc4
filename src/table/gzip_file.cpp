// SPDX-License-Identifier: BSL-1.0

#include "table/inflation.hpp"
#include "table/row_readers.hpp"
#include "text/ascii.hpp"
#include "text/temporary_file.hpp"

#ifdef REPRISE_HAS_GZIP
#include <zlib.h>
#endif

namespace reprise::detail {

void with_gunzipped(
    [[maybe_unused]] const std::filesystem::path& file, const row_origin& origin,
    [[maybe_unused]] const std::function<void(const std::filesystem::path&)>& read) {
#ifdef REPRISE_HAS_GZIP
    const std::unique_ptr<gzFile_s, int (*)(gzFile)> packed(gzopen(file.c_str(), "rbe"), gzclose);
    if (!packed) {
        origin.fail(0, std::generic_category().message(errno));
    }
    const temporary_file unpacked;
    std::string block(std::size_t{256} * 1024, '\0');
    std::uint64_t total = 0;
    for (int size = 0;
         (size = gzread(packed.get(), block.data(), static_cast<unsigned>(block.size()))) > 0;) {
        total += static_cast<std::uint64_t>(size);
        // Against what has been read so far, so that a large bomb is found as soon as a small one.
        if (total > most_inflated(static_cast<std::uint64_t>(gzoffset(packed.get())))) {
            origin.fail(0, text::concat(too_inflated, "; if it is sound, unpack it first"));
        }
        unpacked.append(std::string_view(block).substr(0, static_cast<std::size_t>(size)));
    }
    int error = Z_OK;
    gzerror(packed.get(), &error);
    if (error != Z_OK) {
        origin.fail(0, error == Z_BUF_ERROR ? "the gzip file is cut short"
                                            : "the gzip file is damaged");
    }
    read(unpacked.path());
#else
    origin.fail(0, "this Reprise was built without gzip; unpack the file first");
#endif
}

} // namespace reprise::detail
