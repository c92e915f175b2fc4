set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_VENDOR Reprise)
set(CPACK_PACKAGE_CONTACT "The Reprise project")
set(CPACK_PACKAGE_DESCRIPTION
    "The reprise runner, with the headers and the static libraries that it is built on.")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "ca-certificates, tzdata")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "git, libboost-json1.81-dev, libboost-url1.81-dev, libssl-dev, \
libpcre2-dev, libsqlite3-dev, libyaml-cpp-dev, libcctz-dev, libpq-dev, libzip-dev, libexpat1-dev, \
libxlsxwriter-dev, zlib1g-dev, libutf8proc-dev")

include(CPack)
