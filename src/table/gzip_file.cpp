// SPDX-License-Identifier: BSL-1.0

#include "table/inflation.hpp"
#include "table/row_readers.hpp"
#include "text/ascii.hpp"
#include "text/system/temporary_file.hpp"

#ifdef REPRISE_HAS_GZIP
#include <zlib.h>
#endif

#include <fstream>

namespace reprise::detail {

#ifdef REPRISE_HAS_GZIP
namespace {

/// Not by `gzread`, which in zlib 1.3.2 can take a file that is cut short for a whole one.
void unpack(const std::filesystem::path& file, const temporary_file& into,
            const row_origin& origin) {
    std::ifstream packed(file, std::ios::binary);
    if (!packed) {
        origin.fail(0, std::generic_category().message(errno));
    }
    z_stream stream{};
    if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) {
        throw std::bad_alloc();
    }
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
    std::string in(std::size_t{64} * 1024, '\0');
    std::string out(std::size_t{256} * 1024, '\0');
    std::uint64_t taken = 0;
    std::uint64_t made = 0;
    bool is_in_member = true;
    while (packed.read(in.data(), std::ssize(in)).gcount() > 0) {
        stream.next_in = reinterpret_cast<Bytef*>(in.data());
        stream.avail_in = static_cast<uInt>(packed.gcount());
        taken += stream.avail_in;
        // A member ends in a checksum, so input is left for as long as output is.
        while (stream.avail_in > 0) {
            if (!is_in_member && *stream.next_in == 0) { // Padding, as from a tape.
                ++stream.next_in;
                --stream.avail_in;
                continue;
            }
            stream.next_out = reinterpret_cast<Bytef*>(out.data());
            stream.avail_out = static_cast<uInt>(out.size());
            const int result = inflate(&stream, Z_NO_FLUSH);
            if (result != Z_OK && result != Z_STREAM_END) {
                origin.fail(0, "the gzip file is damaged");
            }
            made += out.size() - stream.avail_out;
            // Against what has been read so far, so that a large bomb is found as soon as a small
            // one.
            if (made > most_inflated(taken)) {
                origin.fail(0, text::concat(too_inflated, "; if you trust it, unpack it first"));
            }
            into.append(std::string_view(out).substr(0, out.size() - stream.avail_out));
            is_in_member = result == Z_OK;
            if (!is_in_member) {
                inflateReset(&stream);
            }
        }
    }
    if (is_in_member || packed.bad()) {
        origin.fail(0, "the gzip file is cut short");
    }
}

} // namespace
#endif

void with_gunzipped(
    [[maybe_unused]] const std::filesystem::path& file, const row_origin& origin,
    [[maybe_unused]] const std::function<void(const std::filesystem::path&)>& read) {
#ifdef REPRISE_HAS_GZIP
    const temporary_file unpacked;
    unpack(file, unpacked, origin);
    read(unpacked.path());
#else
    origin.fail(0, "this Reprise was built without gzip; unpack the file first");
#endif
}

} // namespace reprise::detail
