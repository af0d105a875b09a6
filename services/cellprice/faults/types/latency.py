"""A delay drawn from a distribution."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellprice.faults.attributes import Amount, Attributes, milliseconds
from cellprice.faults.base import Key, LinkFault
from cellprice.units import Duration, Share, format_duration

NEGLIGIBLE_MS = 1e-6
Distribution = Literal["uniform", "normal", "lognormal", "pareto"]


class LatencySettings(Attributes):
    type = "latency"
    extensions = ("distribution", "correlation")

    latency: Amount = 0
    jitter: Amount = 0
    distribution: Distribution = "uniform"
    correlation: Annotated[float, Field(ge=0, lt=1)] = 0

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        skewed = self.distribution in ("lognormal", "pareto")
        if skewed and self.jitter and self.latency < NEGLIGIBLE_MS:
            raise ValueError(f"a {self.distribution} delay needs a latency above 0")
        return self


class Latency(LinkFault):
    """Every message is delayed."""

    position = 10

    type: Literal["latency"]
    latency: Annotated[Duration, Key("Latency, one way", example="50ms", is_value=True)]
    """One way."""
    jitter: Annotated[Duration | None, Key("Jitter, ±")] = None
    """Uniform, plus or minus; for the other distributions, the standard deviation."""
    distribution: Distribution | None = None
    """uniform, normal, lognormal or pareto."""
    correlation: Annotated[Share, Field(lt=1)] | None = None
    """Between one message's delay and the next."""

    def toxic(self, elapsed_ms: float) -> Attributes:
        shape = self.model_dump(include={"distribution", "correlation"}, exclude_none=True)
        return LatencySettings(
            latency=milliseconds(self.latency), jitter=milliseconds(self.jitter), **shape
        )

    def words(self) -> str:
        if not self.jitter:
            return super().words()
        spread = f"± {format_duration(self.jitter)} {self.distribution or ''}"
        return f"{super().words()} {spread}".strip()
