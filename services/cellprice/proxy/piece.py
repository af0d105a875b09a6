"""A stretch of traffic, and what faults may do to it."""

from dataclasses import dataclass
from enum import Enum, auto


class Role(Enum):
    LINE = auto()
    """A whole line of a stream, as one HTTP chunk."""
    WHOLE = auto()
    """A whole request or response, or a read of traffic that is not HTTP."""
    FIRST = auto()
    """The start of a request or response that is passed on as it comes."""
    REST = auto()
    """More of that; it is lost if its start was."""
    HEAD = auto()
    """What opens a stream. It is never lost."""
    FIXED = auto()
    """Anything else that the framing depends on. It is never lost."""


MOVABLE = (Role.LINE, Role.WHOLE)
LOSABLE = (*MOVABLE, Role.FIRST)


@dataclass(frozen=True, slots=True)
class Request:
    """What must be known of a request to find the end of its response."""

    method: bytes
    opens_stream: bool


@dataclass(slots=True)
class Piece:
    data: bytes
    role: Role
    messages: int = 0
    """How many messages to count for it."""
    request: Request | None = None
    """Set on the piece that completes a request's head."""
    arrived_s: float = 0.0
    """When its first byte reached the proxy."""
