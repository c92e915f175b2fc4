// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/runner.hpp"

namespace reprise::test {

/// The runner, with LibreOffice to save its input and to open its results.
struct spreadsheet_fixture : runner_fixture {
    void convert(const std::string& file, const std::string& options) const {
        const ran done = sh(text::concat("env -u DISPLAY '", libreoffice.path(), "' --headless ",
                                         options, " ", file));
        BOOST_REQUIRE_MESSAGE(done.status == 0, done.err);
    }

    /// Opens a CSV file in UTF-8, where numbers and dates become such, and saves it as `.xlsx`.
    void save_as_workbook(const std::string& file) const {
        convert(file, "--infilter=CSV:44,34,76 --convert-to xlsx");
    }

    /// What the cells show, as CSV in which text, and only text, has quotes.
    std::string as_shown(const std::string& file) const {
        convert(file,
                "--convert-to 'csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true' --outdir shown");
        return folder.read("shown/" + file.substr(0, file.rfind('.')) + ".csv");
    }
};

} // namespace reprise::test
