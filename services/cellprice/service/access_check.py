"""Enforcing a service's rules of entry, and its limit on the size of a request."""

import base64
import contextlib
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cellprice.service.access import MAX_BODY_BYTES, STREAM_PREFIX, Access, is_loopback

_ALWAYS_READABLE = "/health"
"""Containers' health checks have no token."""


class AccessCheck:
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
