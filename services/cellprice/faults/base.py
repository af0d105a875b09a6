"""What a kind of fault is made of.

A kind is one class. Its fields are its keys in a scenario, and their docstrings and ``Key`` marks
give the command's options and the dashboard's form.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from cellprice.faults.attributes import Attributes
from cellprice.units import Duration, Name, StrictModel
from cellprice.words import listed


@dataclass(frozen=True, eq=False)
class Units:
    """The units in which a number may be typed, each with its size. The first is shown."""

    sizes: Mapping[str, float]

    @property
    def shown(self) -> tuple[str, float]:
        return next(iter(self.sizes.items()))

    def read(self, text: str) -> float | None:
        match = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*(\D*)", text)
        if match is None or match[2] not in self.sizes:
            return None
        return float(f"{float(match[1]) * self.sizes[match[2]]:.15g}")

    def write(self, number: float) -> str:
        unit, size = self.shown
        return f"{number / size:.12g}{unit}"


PERCENT = Units({"%": 0.01, "": 1.0})


@dataclass(frozen=True, eq=False)
class Key:
    """How a key appears outside the scenario file."""

    label: str | None = None
    """On the dashboard's form, which leaves out a key that has none."""
    example: str | None = None
    """As it would be typed. The form starts with it."""
    is_value: bool = False
    """It follows the type on the command line, and is not an option."""
    flag: str | None = None
    """Its option; by default named after the key."""
    units: Units | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    """The form's words for each value."""


class Fault(StrictModel):
    """Something that goes wrong with links or stations."""

    position: ClassVar[int] = 50
    """Kinds are listed in this order, and then by name."""
    bulky: ClassVar[frozenset[str]] = frozenset()
    """Keys that ``loaded`` fills in. They are never typed or shown."""

    type: str
    cells: Annotated[Annotated[list[Name], Field(min_length=1)] | None, Key(flag="--cell")] = None
    """Whom it hits; by default every cell. A fault of a station may also name mbs."""
    at: Annotated[Duration, Key(flag="--after")] = 0.0
    """Its start: from now in a command, and from the run's start in a file."""
    duration: Annotated[Duration | None, Key(flag="--for")] = None
    """How long it lasts; by default until it is cleared."""

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.duration == 0:
            raise ValueError("a fault cannot last for no time")
        return self

    @classmethod
    def typed_keys(cls) -> dict[str, Key]:
        """Those that can be typed."""
        return {
            name: next((each for each in info.metadata if isinstance(each, Key)), Key())
            for name, info in cls.model_fields.items()
            if name != "type" and name not in cls.bulky
        }

    @classmethod
    def remark(cls, keys: Mapping[str, Any]) -> str | None:
        """What a reader of the results must know about a fault with these keys."""
        return None

    @property
    def length_s(self) -> float | None:
        """None lasts until it is cleared."""
        return self.duration

    def shown(self) -> dict[str, Any]:
        """Its keys as JSON."""
        return self.model_dump(mode="json", exclude_none=True, exclude=set(self.bulky))

    def value_text(self) -> str | None:
        """What follows the type on the command line."""
        given = self.shown()
        for name, key in self.typed_keys().items():
            if key.is_value and name in given:
                return key.units.write(given[name]) if key.units else str(given[name])
        return None

    def words(self) -> str:
        """What happens, without to whom."""
        return f"{self.type} {self.value_text() or ''}".strip()

    def describe(self) -> str:
        """As "latency 80ms ± 10ms on s2, up only"."""
        raise NotImplementedError

    def files(self) -> list[str]:
        """Those that ``loaded`` reads."""
        return []

    def loaded(self, folder: Path) -> Self:
        """The fault with its files, which are looked for in ``folder``, read in."""
        return self

    def check_received(self) -> None:
        """Raise ``InputError`` if the console cannot take it from a request."""


class LinkFault(Fault):
    """The proxy carries it out, as one toxic in each direction."""

    direction: Literal["up", "down", "both"] = "both"
    """up (from the cell to the macro station), down or both."""
    count: Annotated[int, Field(ge=1, le=10**9, strict=True)] | None = None
    """End after this many messages, on each link and in each direction."""

    def model_post_init(self, _: Any) -> None:
        """A fault that the proxy would refuse cannot be made."""
        try:
            self.toxic(0.0)
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    def toxic(self, elapsed_ms: float) -> Attributes:
        """The toxic's settings, for one that is placed this long after the fault began."""
        raise NotImplementedError

    def describe(self) -> str:
        text = f"{self.words()} on {listed(self.cells or ['every link'])}"
        if self.direction != "both":
            text += f", {self.direction} only"
        return text + (f", for {self.count} messages" if self.count else "")


class StationFault(Fault):
    """A station inflicts it on itself."""

    position = 90
    stops_radio: ClassVar[bool] = False
    """Its cells transmit nothing while it lasts."""

    direction: Literal["both"] = "both"

    def describe(self) -> str:
        return f"{self.words()} of {listed(self.cells or ['every cell'])}"
