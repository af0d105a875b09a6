"""The header by which Toxiproxy names each answer."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ID_BYTES = 10


class RequestIds:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_named(message: Message) -> None:
            if message["type"] == "http.response.start":
                name = secrets.token_hex(_ID_BYTES)
                MutableHeaders(scope=message)["X-Toxiproxy-Request-Id"] = name
            await send(message)

        await self._app(scope, receive, send_named)
