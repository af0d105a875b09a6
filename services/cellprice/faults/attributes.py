"""The settings of a toxic. The proxy and the faults that ask it for one share their checks."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

MAX_MS = 365 * 86_400_000
_LARGEST_INT64 = 2**63 - 1

# Toxiproxy's typed clients read these as integers.
Amount = Annotated[
    float,
    Field(ge=0, le=float(_LARGEST_INT64)),
    PlainSerializer(
        lambda value: min(int(value), _LARGEST_INT64) if value == int(value) else value
    ),
]
Probability = Annotated[float, Field(ge=0, le=1)]


class Attributes(BaseModel):
    """A toxic's settings."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    type: ClassVar[str]
    """The toxic's name in the proxy's API."""
    extensions: ClassVar[tuple[str, ...]] = ()
    """Attributes that Toxiproxy's toxic of this type lacks. They are shown only when set."""

    def shown(self) -> dict[str, Any]:
        return self.model_dump(exclude=set(self.extensions) - self.model_fields_set)

    def brief(self) -> dict[str, Any]:
        """The same, without anything long."""
        return self.shown()


def milliseconds(seconds: float | None) -> float:
    return round((seconds or 0.0) * 1e3, 6)
