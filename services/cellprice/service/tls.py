"""The user's certificate, and whom clients trust. All services read the same variables."""

import contextlib
import functools
import os
import ssl
from pathlib import Path
from urllib.parse import urlsplit

from cellprice.errors import InputError
from cellprice.service.access import is_loopback

CERTIFICATE, KEY, AUTHORITY = VARIABLES = (
    "CELLPRICE_TLS_CERT",
    "CELLPRICE_TLS_KEY",
    "CELLPRICE_TLS_CA",
)


def server_context() -> ssl.SSLContext | None:
    """None without a certificate. With one, a service speaks nothing but TLS."""
    certificate, key = os.environ.get(CERTIFICATE), os.environ.get(KEY)
    if key and not certificate:
        raise InputError(f"{KEY} is set, so {CERTIFICATE} must name the key's certificate")
    return _serving_with(certificate, key or certificate) if certificate else None


def client_context() -> ssl.SSLContext:
    """Trusts the named authority alone or, if none is named, the system's."""
    return _trusting(os.environ.get(AUTHORITY) or None)


def own_scheme() -> str:
    return "https" if server_context() else "http"


def check_files() -> None:
    """Name a bad file at the start, and not at the first connection."""
    server_context()
    if os.environ.get(AUTHORITY):
        client_context()


def is_secure(url: str) -> bool:
    return url.lower().startswith("https:")


def refuse_plain(option: str, url: str) -> None:
    """Whoever has named an authority means the token never to leave the machine in clear."""
    with contextlib.suppress(ValueError):  # whatever uses the address will say what is wrong
        far = not is_loopback(urlsplit(url).hostname or "localhost")
        if far and os.environ.get(AUTHORITY) and not is_secure(url):
            raise InputError(f"{option} must start with https://, since {AUTHORITY} is set")


def require_same_scheme(option: str, url: str) -> None:
    """For a service that others call: all share the token, so one plain hop gives it away."""
    refuse_plain(option, url)
    if is_secure(url) and not server_context():
        raise InputError(f"{option} uses TLS, so this service needs {CERTIFICATE} and {KEY}")
    if server_context() and not is_secure(url):
        raise InputError(f"{option} must start with https://, since {CERTIFICATE} is set")


def connection_problem(error: OSError) -> str:
    """Why a connection could not be made, in words that say what to do about TLS."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is refused ({error.verify_message.rstrip('.')}): check "
            f"{AUTHORITY}, the names in the certificate, and this machine's date"
        )
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({_reason(error)}): it may have been started without {CERTIFICATE}"
    return error.strerror or str(error) or "no answer"


@functools.cache
def _serving_with(certificate: str, key: str) -> ssl.SSLContext:
    def refuse_password() -> str:
        raise InputError(f"{KEY}: {key} is encrypted; give the key without a passphrase")

    _require_readable(CERTIFICATE, certificate)
    _require_readable(KEY, key)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.num_tickets = 0  # no session is resumed, and more packets would mean more to lose
    try:
        context.load_cert_chain(certificate, key, refuse_password)
    except ssl.SSLError as error:
        raise InputError(
            f"{CERTIFICATE} and {KEY}: {certificate} and {key} are not a certificate and its key "
            f"in PEM form ({_reason(error)})"
        ) from None
    return context


@functools.cache
def _trusting(authority: str | None) -> ssl.SSLContext:
    if authority:
        _require_readable(AUTHORITY, authority)
    try:
        return ssl.create_default_context(cafile=authority)
    except ssl.SSLError:
        raise InputError(f"{AUTHORITY}: {authority} holds no certificate in PEM form") from None


def _require_readable(variable: str, path: str) -> None:
    try:
        Path(path).open("rb").close()
    except OSError as error:
        raise InputError(f"{variable}: cannot read {path}: {error.strerror}") from None


def _reason(error: ssl.SSLError) -> str:
    return (getattr(error, "reason", None) or "unreadable").lower().replace("_", " ")
