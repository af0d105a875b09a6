"""The listening end of a link: the two stream routes."""

import contextlib
import logging
from collections.abc import AsyncGenerator, Callable

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from cellprice.errors import RefusedMessageError
from cellprice.wire.message import MEDIA_TYPE
from cellprice.wire.stream import DOWN_PATH, UP_PATH, Stream

log = logging.getLogger(__name__)


class _LinesResponse(StreamingResponse):
    """Closes its lines when the peer goes, so that no message is left for them to take."""

    def __init__(self, lines: AsyncGenerator[bytes]) -> None:
        super().__init__(lines, media_type=MEDIA_TYPE)
        self._lines = lines

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with contextlib.aclosing(self._lines):
            await super().__call__(scope, receive, send)


def add_stream_routes(app: FastAPI, find: Callable[[str, str], Stream | None]) -> None:
    """``find(run, link)`` gives the stream of a link that this station listens on."""

    def stream_of(run: str, link: str) -> Stream:
        stream = find(run, link)
        if stream is None:
            raise HTTPException(409, f"no link {link[:64]!r} of run {run[:64]!r} ends here")
        return stream

    @app.post(UP_PATH, status_code=204)
    async def stream_up(run: str, link: str, request: Request) -> None:
        """The dialer's messages, one JSON object a line. A refused line ends the stream."""
        try:
            with contextlib.suppress(ClientDisconnect):
                await stream_of(run, link).incoming(request.stream())
        except RefusedMessageError as error:
            log.warning("link %s: refused: %s", link, error)
            raise HTTPException(400, str(error), {"connection": "close"}) from None

    @app.get(DOWN_PATH, response_class=StreamingResponse)
    async def stream_down(run: str, link: str) -> Response:
        """This station's messages, one JSON object a line, shared among the link's streams."""
        return _LinesResponse(stream_of(run, link).outgoing())
