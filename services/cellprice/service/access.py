"""Who may read or change a service, and how much they may send."""

import contextlib
import ipaddress
import json
import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from cellprice.errors import InputError

CONSOLE_PORT = 8470
MAX_BODY_BYTES = 16 * 2**20
STATION_PREFIX = "/station/"
STREAM_PREFIX = "/stream/"
"""Routes under it are endless: they limit each line instead, and need the token even to read."""
EVERY_ADDRESS = ("0.0.0.0", "::", "")


def token_from_environment(name: str = "CELLPRICE_TOKEN") -> str | None:
    """The token in the variable ``name``, or in the file that ``name``_FILE points to."""
    token = os.environ.get(name, "")
    if path := os.environ.get(f"{name}_FILE"):
        try:
            token = Path(path).read_text(encoding="utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise InputError(f"{name}_FILE: cannot read {path}: {error}") from None
    token = token.strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"{name}: a token must be one line of printable ASCII")
    return token or None


def bearer(token: str | None) -> dict[str, str]:
    """The headers that present ``token``."""
    return {"authorization": f"Bearer {token}"} if token else {}


def refusal_in(status: int, body: bytes) -> str:
    """Why a service said no."""
    try:
        return str(json.loads(body)["error"])
    except (ValueError, KeyError, TypeError):
        return f"HTTP {status}"


def bracketed(host: str) -> str:
    """As it stands before a port."""
    return f"[{host}]" if ":" in host else host


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_local(host: str) -> bool:
    """Whether it leads whoever dials it to their own machine."""
    return is_loopback(host) or host in EVERY_ADDRESS


@dataclass(frozen=True)
class Access:
    """A service's rules of entry."""

    token: str | None = None
    allowed_hosts: frozenset[str] = frozenset()
    """Names accepted in the Host header, besides loopback and the service's own address."""
    token_to_read: bool = False
    public_origin: str | None = None
    """Where browsers find the service, if a reverse proxy hides that."""

    @classmethod
    def for_host(cls, host: str, *urls: str) -> "Access":
        """The rules from the environment, for a service that will listen on ``host``, and may also
        be called by the names in ``urls``."""
        token = token_from_environment()
        private = os.environ.get("CELLPRICE_PRIVATE_NETWORK") == "1"
        if not (token or private or is_loopback(host)):
            raise InputError(
                f"listening on {host} reaches beyond this machine, which needs a token: "
                "set CELLPRICE_TOKEN or CELLPRICE_TOKEN_FILE"
            )
        names = os.environ.get("CELLPRICE_ALLOWED_HOSTS", "").lower().replace(",", " ").split()
        if host not in EVERY_ADDRESS:
            names.append(host.lower())
        public = "/".join(os.environ.get("CELLPRICE_PUBLIC_URL", "").lower().split("/")[:3])
        with contextlib.suppress(ValueError):
            names += filter(None, (urlsplit(url).hostname for url in (public, *urls)))
        to_read = os.environ.get("CELLPRICE_TOKEN_TO_READ") or "0"
        if to_read not in ("0", "1"):
            raise InputError(f"CELLPRICE_TOKEN_TO_READ must be 0 or 1, not {to_read[:40]!r}")
        if to_read == "1" and not token:
            raise InputError(
                "CELLPRICE_TOKEN_TO_READ needs CELLPRICE_TOKEN or CELLPRICE_TOKEN_FILE"
            )
        return cls(token, frozenset(names), to_read == "1", public or None)
