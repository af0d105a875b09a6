"""Errors whose message is meant for the user and is shown without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

INTERRUPTED = 130
"""The exit status after Ctrl-C."""


class CellpriceError(Exception):
    """The base of all our errors. By itself it means that something failed on good input.

    >>> isinstance(InputError("unknown key"), CellpriceError)
    True
    """

    exit_status = 1


class InputError(CellpriceError):
    """The input is wrong. The message names the file, the place and the cause.

    >>> load_scenario("paper", {"slot": "fast"})
    Traceback (most recent call last):
    cellprice.errors.InputError: ...slot...
    """

    exit_status = 2


class MachineLimitError(CellpriceError):
    """The machine does not allow what a run needs, so waiting would not help."""


class RefusedMessageError(CellpriceError):
    """A peer's message was refused, and changed nothing."""


@contextmanager
def at(place: str | Path) -> Iterator[None]:
    """Put a file or a key in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
