"""The listening end of a link: the two stream routes."""

import logging
from collections.abc import Callable

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from cellprice.errors import RefusedMessageError
from cellprice.service.protocol import BODIES
from cellprice.wire.message import MEDIA_TYPE
from cellprice.wire.stream import DOWN_PATH, UP_PATH, Stream

log = logging.getLogger(__name__)


class _LinesResponse(StreamingResponse):
    def __init__(self, stream: Stream) -> None:
        super().__init__((), headers={"x-accel-buffering": "no"}, media_type=MEDIA_TYPE)
        self._stream = stream

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        await self._stream.outgoing(scope[BODIES].response)
        await send({"type": "http.response.body"})


def add_stream_routes(app: FastAPI, find: Callable[[str, str], Stream | None]) -> None:
    """``find(run, link)`` gives the stream of a link that this station listens on."""

    def stream_of(run: str, link: str, request: Request) -> Stream:
        if BODIES not in request.scope:
            raise HTTPException(400, "a stream needs a connection to itself, and its plain path")
        stream = find(run, link)
        if stream is None:
            raise HTTPException(409, f"no link {link[:64]!r} of run {run[:64]!r} ends here")
        return stream

    @app.post(UP_PATH, status_code=204)
    async def stream_up(run: str, link: str, request: Request) -> None:
        """The dialer's messages, one JSON object a line. A refused line ends the stream."""
        try:
            await stream_of(run, link, request).incoming(request.scope[BODIES].request)
        except RefusedMessageError as error:
            log.warning("link %s: refused: %s", link, error)
            raise HTTPException(400, str(error), {"connection": "close"}) from None

    @app.get(DOWN_PATH, response_class=StreamingResponse)
    async def stream_down(run: str, link: str, request: Request) -> Response:
        """This station's messages, one JSON object a line, shared among the link's streams."""
        return _LinesResponse(stream_of(run, link, request))
