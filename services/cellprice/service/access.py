"""Who may read or change a service, and how much they may send."""

import base64
import contextlib
import hmac
import ipaddress
import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cellprice.errors import InputError

CONSOLE_PORT = 8470
MAX_BODY_BYTES = 16 * 2**20
STREAM_PREFIX = "/stream/"
"""Routes under it are endless: they limit each line instead, and need the token even to read."""
EVERY_ADDRESS = ("0.0.0.0", "::", "")
_ALWAYS_READABLE = "/health"
"""Containers' health checks have no token."""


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


def bracketed(host: str) -> str:
    """As it stands before a port."""
    return f"[{host}]" if ":" in host else host


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Access:
    """A service's rules of entry."""

    token: str | None = None
    allowed_hosts: frozenset[str] = frozenset()
    """Names accepted in the Host header, besides loopback and the service's own address."""
    token_to_read: bool = False

    @classmethod
    def for_host(cls, host: str) -> "Access":
        """The rules from the environment, for a service that will listen on ``host``."""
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
        to_read = os.environ.get("CELLPRICE_TOKEN_TO_READ") or "0"
        if to_read not in ("0", "1"):
            raise InputError(f"CELLPRICE_TOKEN_TO_READ must be 0 or 1, not {to_read[:40]!r}")
        if to_read == "1" and not token:
            raise InputError(
                "CELLPRICE_TOKEN_TO_READ needs CELLPRICE_TOKEN or CELLPRICE_TOKEN_FILE"
            )
        return cls(token, frozenset(names), to_read == "1")


class Guard:
    """ASGI middleware that enforces ``Access`` and the body limit."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        stream = scope["path"].startswith(STREAM_PREFIX)
        refusal = self._refusal(scope, guarded=stream or scope["method"] not in ("GET", "HEAD"))
        if refusal is None and not stream:
            body = await _read_body(Headers(scope=scope), receive)
            if body is None:
                refusal = error_response(413, f"the body is over {MAX_BODY_BYTES} bytes")
            else:
                receive = _replay(body, receive)
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope, *, guarded: bool) -> JSONResponse | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        if not self._knows(host, scope):
            return error_response(
                403, f"unknown Host {host!r}: list its name in CELLPRICE_ALLOWED_HOSTS"
            )
        if not guarded:
            if self._access.token_to_read and scope["path"] != _ALWAYS_READABLE:
                # This challenge makes a browser ask for the token, and send it from then on.
                return self._without_token(headers, 'Basic realm="cellprice"')
            return None
        origin = headers.get("origin")
        foreign = origin is not None and origin.partition("://")[2].lower() != host.lower()
        if foreign or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return error_response(403, "cross-site requests are refused")
        return self._without_token(headers, "Bearer")

    def _without_token(self, headers: Headers, challenge: str) -> JSONResponse | None:
        if not self._access.token:
            return None
        scheme, _, text = headers.get("authorization", "").partition(" ")
        given = text.encode() if scheme.lower() == "bearer" else b""
        if scheme.lower() == "basic" and self._access.token_to_read:
            with contextlib.suppress(ValueError):
                given = base64.b64decode(text).partition(b":")[2]
        if hmac.compare_digest(given, self._access.token.encode()):
            return None
        response = error_response(401, "this needs the bearer token (CELLPRICE_TOKEN)")
        response.headers["www-authenticate"] = challenge
        return response

    def _knows(self, host: str, scope: Scope) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        own = (scope.get("server") or ("",))[0]
        return is_loopback(name) or name == own or name in self._access.allowed_hosts


def error_response(status: int, message: str) -> JSONResponse:
    """Every service reports errors in Toxiproxy's shape."""
    text = message.encode(errors="replace").decode()
    return JSONResponse({"error": text, "status": status}, status)


async def _read_body(headers: Headers, receive: Receive) -> Message | None:
    """The whole body as one message, or None as soon as it is known to be too long."""
    declared = headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > MAX_BODY_BYTES:
        return None
    body = bytearray()
    while True:
        message = await receive()
        if message["type"] != "http.request":
            return message
        body += message.get("body", b"")
        if len(body) > MAX_BODY_BYTES:
            return None
        if not message.get("more_body"):
            return {"type": "http.request", "body": bytes(body)}


def _replay(first: Message, receive: Receive) -> Receive:
    waiting = [first]

    async def replayed() -> Message:
        return waiting.pop() if waiting else await receive()

    return replayed
