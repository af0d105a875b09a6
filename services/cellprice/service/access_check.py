"""Enforcing a service's rules of entry, and its limit on the size of a request."""

import base64
import contextlib
import hmac
import zlib
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cellprice.service.access import (
    MAX_BODY_BYTES,
    STATION_PREFIX,
    STREAM_PREFIX,
    Access,
    is_loopback,
    refusal_in,
)
from cellprice.service.problems import Problems
from cellprice.service.resolver import is_numeric

_ALWAYS_READABLE = "/health"
"""Containers' health checks have no token."""


class AccessCheck:
    """ASGI middleware that enforces ``Access`` and the body limit."""

    def __init__(self, app: ASGIApp, access: Access, problems: Problems) -> None:
        self._app = app
        self._problems = problems
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        stream = scope["path"].startswith(STREAM_PREFIX)
        refusal = self._refusal(scope, guarded=stream or scope["method"] not in ("GET", "HEAD"))
        if refusal and scope["path"].startswith(STATION_PREFIX):
            caller, cause = caller_of(scope), refusal_in(refusal.status_code, bytes(refusal.body))
            self._problems.report(("refused", caller), f"a station at {caller} is refused: {cause}")
        if refusal is None and not stream:
            body = await _read_body(Headers(scope=scope), receive)
            if isinstance(body, JSONResponse):
                refusal = body
            else:
                receive = _replay(body, receive)
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope, *, guarded: bool) -> JSONResponse | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        if not self._knows(host, scope):
            return error_response(
                403, f"unknown Host {host[:100]!r}: list its name in CELLPRICE_ALLOWED_HOSTS"
            )
        if not guarded:
            if self._access.token_to_read and scope["path"] != _ALWAYS_READABLE:
                # This challenge makes a browser ask for the token, and send it from then on.
                return self._without_token(headers, 'Basic realm="cellprice"')
            return None
        origin = headers.get("origin", f"://{host}").lower()
        if origin.partition("://")[2] != host.lower() and origin != self._access.public_origin:
            return error_response(
                403,
                "cross-site requests are refused. Behind a reverse proxy, pass on the Host header "
                "or set CELLPRICE_PUBLIC_URL",
            )
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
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
        cause = "the token is wrong" if given else "this needs the bearer token"
        response = error_response(401, f"{cause} (CELLPRICE_TOKEN)")
        response.headers["www-authenticate"] = challenge
        return response

    def _knows(self, host: str, scope: Scope) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        own = (scope.get("server") or ("",))[0]
        if is_numeric(name) and scope["path"].startswith(STREAM_PREFIX):
            return True  # the proxy's address; only a name can be pointed at us by another site
        return is_loopback(name) or name == own or name in self._access.allowed_hosts


def error_response(status: int, message: str) -> JSONResponse:
    """Every service reports errors in Toxiproxy's shape."""
    text = message.encode(errors="replace").decode()
    return JSONResponse({"error": text, "status": status}, status)


def caller_of(scope: Scope) -> str:
    return str((scope.get("client") or ("an unknown address",))[0])


async def _read_body(headers: Headers, receive: Receive) -> Message | JSONResponse:
    """The whole body as one message, or a refusal as soon as it is known to be too long."""
    declared, body = headers.get("content-length", ""), bytearray()
    too_long, more = declared.isdecimal() and int(declared) > MAX_BODY_BYTES, True
    while more and not too_long:
        message = await receive()
        if message["type"] != "http.request":
            return message
        body += message.get("body", b"")
        too_long, more = len(body) > MAX_BODY_BYTES, message.get("more_body", False)
    if headers.get("content-encoding") == "deflate" and not too_long:
        try:
            body = bytearray(zlib.decompressobj().decompress(body, MAX_BODY_BYTES + 1))
        except zlib.error:
            return error_response(400, "the body is not in the deflate encoding that it names")
    if too_long or len(body) > MAX_BODY_BYTES:
        return error_response(413, f"the body is over {MAX_BODY_BYTES} bytes")
    return {"type": "http.request", "body": bytes(body)}


def _replay(first: Message, receive: Receive) -> Receive:
    waiting = [first]

    async def replayed() -> Message:
        return waiting.pop() if waiting else await receive()

    return replayed
