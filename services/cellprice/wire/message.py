"""The message that both ends of a link send: one JSON object a line."""

from typing import Annotated, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from cellprice.errors import RefusedMessageError
from cellprice.machine import Body
from cellprice.service.open_files import MAX_CONNECTIONS_A_WAY
from cellprice.wire.telemetry import Count

MAX_LINE_BYTES = 256 * 1024
MEDIA_TYPE = "application/x-ndjson"


@with_config(ConfigDict(extra="forbid", strict=True, allow_inf_nan=False))
class Message(TypedDict):
    """Whole by itself, so that losing, repeating or reordering messages does no harm."""

    v: Literal[1]
    run: str
    link: str
    incarnation: Count
    seq: Count
    echo: tuple[Count, Count] | None
    """The incarnation and number of the newest message that the sender has from the receiver."""
    also: NotRequired[Annotated[tuple[Count, ...], Field(max_length=MAX_CONNECTIONS_A_WAY)]]
    """With spare connections: the number of the newest message that came on each of the others."""
    held_s: Annotated[float, Field(ge=0)]
    """How long the sender has had the message in ``echo``, by its own clock."""
    body: Body


_validate = TypeAdapter(Message).validator.validate_json


def parse_message(line: bytes) -> Message:
    try:
        return _validate(line)  # type: ignore[no-any-return]
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(map(str, first["loc"]))[:80] or "line"
        raise RefusedMessageError(f"malformed message: {place}: {first['msg']}") from None


class LineSplitter:
    """Turns a byte stream, however it is sliced, into lines."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that ``data`` completes, without the blank ones."""
        if not self._rest and 1 < data.find(b"\n") + 1 == len(data) <= MAX_LINE_BYTES:
            return [] if data.isspace() else [data]  # nearly every read is one whole line
        pieces = (self._rest + data).split(b"\n")
        if max(map(len, pieces)) > MAX_LINE_BYTES:
            raise RefusedMessageError(f"a line is over {MAX_LINE_BYTES} bytes")
        self._rest = pieces.pop()
        return [piece for piece in pieces if piece.strip()]
