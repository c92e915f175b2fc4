// SPDX-License-Identifier: BSL-1.0

#include "testing/certificate.hpp"

#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <unistd.h>

#include <memory>
#include <stdexcept>

namespace reprise::testing {
namespace {

template <class T>
std::unique_ptr<T, void (*)(T*)> owned(T* object, void (*release)(T*)) {
    if (object == nullptr) {
        throw std::runtime_error("cannot make a test certificate");
    }
    return {object, release};
}

} // namespace

certificate::certificate(SSL_CTX* context, const std::string& names) {
    constexpr long day = 24L * 3600;
    const auto key = owned(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
    const auto made = owned(X509_new(), X509_free);
    X509* x509 = made.get();
    X509_set_version(x509, 2);
    ASN1_INTEGER_set(X509_get_serialNumber(x509), 1);
    X509_gmtime_adj(X509_getm_notBefore(x509), -day);
    X509_gmtime_adj(X509_getm_notAfter(x509), 7 * day);
    X509_set_pubkey(x509, key.get());
    X509_NAME* subject = X509_get_subject_name(x509);
    X509_NAME_add_entry_by_txt(subject, "O", MBSTRING_ASC,
                               reinterpret_cast<const unsigned char*>("Reprise simulated provider"),
                               -1, -1, 0);
    X509_set_issuer_name(x509, subject);
    const auto alternative =
        owned(X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, names.c_str()),
              X509_EXTENSION_free);
    X509_add_ext(x509, alternative.get(), -1);
    if (X509_sign(x509, key.get(), EVP_sha256()) == 0 ||
        SSL_CTX_use_certificate(context, x509) != 1 ||
        SSL_CTX_use_PrivateKey(context, key.get()) != 1) {
        throw std::runtime_error("cannot sign a test certificate");
    }
    std::string path = std::filesystem::temp_directory_path() / "reprise-certificate-XXXXXX";
    const int descriptor = ::mkstemp(path.data());
    const auto out = owned(BIO_new_fd(descriptor, BIO_CLOSE), BIO_free_all);
    if (descriptor < 0 || PEM_write_bio_X509(out.get(), x509) != 1) {
        throw std::runtime_error("cannot write " + path);
    }
    file_ = path;
}

certificate::~certificate() {
    std::error_code ignored;
    std::filesystem::remove(file_, ignored);
}

} // namespace reprise::testing
