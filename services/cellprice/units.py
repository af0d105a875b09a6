"""Value types of the scenario file."""

import math
import re
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
)

_SECONDS_IN = {
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "m": 60.0,
    "min": 60.0,
    "h": 3600.0,
}
_DURATION = r"^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(us|µs|μs|ms|s|min|m|h)\s*$"
MAX_DURATION_S = 365 * 86400.0
MAX_NAME_LENGTH = 64
MAX_SLOWER = 1000.0


def parse_duration(text: object) -> float:
    """Seconds in a text such as ``80ms``; raises ValueError with the cause."""
    match = re.match(_DURATION, text) if isinstance(text, str) else None
    if match is None:
        shown = repr(text)[:40] if isinstance(text, str | float | int) else "this"
        raise ValueError(
            f'{shown} is not a duration: write a number with a unit (us, ms, s, min, h), as "80ms"'
        )
    seconds = float(f"{float(match[1]) * _SECONDS_IN[match[2]]:.15g}")
    if seconds < 0:
        raise ValueError(f"{text!r} is negative")
    if not math.isfinite(seconds) or seconds > MAX_DURATION_S:
        raise ValueError(f"{text!r} is longer than a year")
    return seconds


def format_duration(seconds: float) -> str:
    """The text that ``parse_duration`` reads as ``seconds``."""
    return f"{seconds * 1e3:.15g}ms" if 0 < seconds < 1 else f"{seconds:.15g}s"


def check_name(name: str) -> str:
    if not name or name != name.strip():
        raise ValueError("a name must not be empty, or begin or end with a space")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a name has at most {MAX_NAME_LENGTH} characters")
    if "/" in name or not name.isprintable():
        raise ValueError(f"{name!r}: a name must not hold a slash or a control character")
    return name


Duration = Annotated[
    float,
    BeforeValidator(parse_duration),
    PlainSerializer(format_duration, return_type=str),
    WithJsonSchema({"type": "string", "pattern": _DURATION, "examples": ["80ms", "30s"]}),
]
"""Seconds in code, a number with a unit in files and on the wire."""


def is_duration(annotation: Any) -> bool:
    """Whether a field of this type holds a ``Duration``."""
    parts = get_args(annotation)
    return get_args(Duration)[1] in parts or any(map(is_duration, parts))


Name = Annotated[str, AfterValidator(check_name)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
Magnitude = Annotated[Number, Field(ge=1e-30, le=1e30)]
"""Positive, and such that products of a few neither overflow nor vanish."""
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Decibels = Annotated[Number, Field(ge=-300, le=300)]
Slower = Annotated[Number, Field(ge=1, le=MAX_SLOWER)]
"""Seconds of the wall clock for each second of a run."""


def _write_durations(schema: dict[str, Any]) -> None:
    """Give the defaults of durations as a file would."""
    for key in schema["properties"].values():
        if key.get("pattern") == _DURATION and "default" in key:
            key["default"] = format_duration(key["default"])


class StrictModel(BaseModel):
    """A table of the scenario file: unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(
        extra="forbid",
        defer_build=True,
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_extra=_write_durations,
    )
