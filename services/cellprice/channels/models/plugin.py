"""A model of the user's own."""

import functools
import json
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from cellprice.channels.base import Channel, ChannelEntry, Role
from cellprice.channels.law import Law
from cellprice.channels.noise import Counters, Noise, noise_of
from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.plugins import anchored, describe_error, load_module, split_reference
from cellprice.units import Number, StrictModel

_TRIAL_SLOTS = 2048
_TRIAL_LINKS = 512
_MEAN_WITHIN = 0.05
_Numbers = Annotated[list[Number], Field(max_length=10_000)]


class Sampled(StrictModel):
    """What draws of a model showed. A record keeps it, so that judging runs no code."""

    acts_as: Role
    law: dict[str, _Numbers] = Field(default_factory=dict)
    memory: _Numbers = Field(default_factory=list)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        sizes = {key: len(values) - (key == "edges") for key, values in self.law.items()}
        whole = sizes.keys() == Law.__dataclass_fields__.keys() and len(set(sizes.values())) == 1
        if self.acts_as == "fading" and not (whole and sizes["own"] and self.memory):
            raise ValueError("the table of its fading is incomplete")
        return self


class Plugin(ChannelEntry):
    """A subclass of cellprice.channels.Channel."""

    type: Literal["plugin"]
    model: str
    """FILE.py:NAME or MODULE:NAME."""
    options: dict[str, Number | str | bool] = Field(default_factory=dict)
    """The values of its fields."""
    sampled: Sampled | None = None
    """Filled in when the scenario is loaded."""

    @property
    def acts_as(self) -> Role:
        return self.sampled.acts_as if self.sampled else "fading"

    @property
    def change_s(self) -> float:
        return 0.0  # not known

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        model = _instance(self.model, json.dumps(self.options))
        shape = (len(slots), 2, noise.links)
        try:
            factors = np.broadcast_to(np.asarray(model.factors(slots, slot_s, noise), float), shape)
        except Exception as error:  # a user's own code can raise anything
            raise InputError(f"{self.model}: factors{shape}: {describe_error(error)}") from None
        if not (factors.min() >= 0 and factors.max() <= 1e30):
            raise InputError(f"{self.model}: factors must be numbers from 0 to 1e30")
        return factors

    def law(self) -> Law:
        assert self.sampled
        return Law(**{key: np.array(values) for key, values in self.sampled.law.items()})

    def memory(self, lags: Counters, slot_s: float) -> Vector:
        assert self.sampled
        known = self.sampled.memory
        return np.asarray(np.interp(lags, np.arange(len(known)), known, right=0.0))

    def loaded(self, folder: Path, slot_s: float) -> Self:
        found = self.model_copy(update={"model": anchored(self.model, folder)})
        forget_models()
        return found.model_copy(update={"sampled": found._sample(slot_s)})

    def _sample(self, slot_s: float) -> Sampled:
        role = _instance(self.model, json.dumps(self.options)).role
        if role not in Role.__args__:  # type: ignore[attr-defined]
            raise InputError(f"{self.model}: role must be fading, mean, traffic or estimate")
        slots, noise = np.arange(_TRIAL_SLOTS), noise_of([(0, "trial")], [_TRIAL_LINKS])
        drawn = self.factors(slots, slot_s, noise)
        again = self.factors(slots[-9:], slot_s, Noise(noise.keys[-2:]))
        if not np.allclose(again, drawn[-9:, :, -2:]):
            raise InputError(
                f"{self.model}: a slot's factors must follow from its number and noise alone"
            )
        if role != "fading":
            return Sampled(acts_as=role)
        if np.abs((means := drawn.mean(axis=(0, 2))) - 1).max() > _MEAN_WITHIN:
            raise InputError(
                f"{self.model}: fading must have mean 1, not {means[0]:.3g} and {means[1]:.3g}"
            )
        law = Law.of_draws(drawn[:, 0].ravel(), drawn[:, 1].ravel())
        spectrum = np.abs(np.fft.rfft(drawn[:, :, :64] - 1, 2 * _TRIAL_SLOTS, axis=0)) ** 2
        sums = np.fft.irfft(spectrum.sum(axis=(1, 2)))[:_TRIAL_SLOTS] / (_TRIAL_SLOTS - slots)
        memory = sums[: _TRIAL_SLOTS // 2] / max(sums[0], 1e-300)
        tables = {key: getattr(law, key).tolist() for key in Law.__dataclass_fields__}
        return Sampled(acts_as=role, law=tables, memory=memory.round(4).tolist())


def forget_models() -> None:
    """Have their files, which may have been edited, run again."""
    _instance.cache_clear()


@functools.lru_cache(maxsize=64)
def _instance(reference: str, options: str) -> Channel:
    source, name = split_reference(reference)
    if not source:
        raise InputError(f"{reference!r}: write FILE.py:NAME or MODULE:NAME")
    kind = getattr(load_module(source), name, None)
    if not (isinstance(kind, type) and issubclass(kind, Channel)):
        raise InputError(f"{source}: {name} is not a subclass of cellprice.channels.Channel")
    try:
        return kind.model_validate_json(options)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"options.{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
