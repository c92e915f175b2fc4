// SPDX-License-Identifier: BSL-1.0

#pragma once

// The build reads its version from these three macros.
// NOLINTBEGIN(modernize-macro-to-enum): users test them with #if.
/// The first number of the version.
#define REPRISE_VERSION_MAJOR 0
/// The second.
#define REPRISE_VERSION_MINOR 2
/// The third.
#define REPRISE_VERSION_PATCH 0
// NOLINTEND(modernize-macro-to-enum)

/// For comparing: 10203 is version 1.2.3.
#define REPRISE_VERSION                                                                            \
    (REPRISE_VERSION_MAJOR * 10000 + REPRISE_VERSION_MINOR * 100 + REPRISE_VERSION_PATCH)

#define REPRISE_DETAIL_QUOTE(major, minor, patch) #major "." #minor "." #patch
#define REPRISE_DETAIL_VERSION(major, minor, patch) REPRISE_DETAIL_QUOTE(major, minor, patch)

/// Such as `"1.2.3"`.
#define REPRISE_VERSION_STRING                                                                     \
    REPRISE_DETAIL_VERSION(REPRISE_VERSION_MAJOR, REPRISE_VERSION_MINOR, REPRISE_VERSION_PATCH)
