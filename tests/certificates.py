"""Certificates for tests, made as the manual says."""

import shutil

from deploy.engine import lacking, run


def self_signed(folder, address, *others, prefix=()):
    """The variables of a service that has one for ``address``. ``prefix`` runs the command."""
    if not shutil.which("openssl"):
        lacking("making a certificate needs openssl")
    certificate, key = folder / f"{address}.pem", folder / f"{address}.key"
    run(
        *(*prefix, "openssl", "req", "-x509", "-newkey", "ec"),
        *("-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "365"),
        *(
            "-subj",
            "/CN=cellprice",
            "-addext",
            f"subjectAltName=IP:{',IP:'.join((address, *others))}",
        ),
        *("-keyout", key, "-out", certificate),
    )
    return {
        "CELLPRICE_TLS_CERT": str(certificate),
        "CELLPRICE_TLS_KEY": str(key),
        "CELLPRICE_TLS_CA": str(certificate),
    }
