"""A scenario under the methods, seeds and changes that an experiment tries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.errors import InputError
from cellprice.experiments.tuning import tuned_sync_step
from cellprice.scenario.model import Source
from cellprice.scenario.overrides import Setting, parse_setting
from cellprice.scenario.plan import Plan
from cellprice.units import format_duration, parse_duration

DELAY = "delay"
"""Not a key of the scenario: latency on every link, each way, on top of its own faults."""


@dataclass(frozen=True)
class Study:
    scenario: Source
    overrides: Sequence[Setting] = ()
    duration: str | None = None
    seeds: int = 1
    """How many, counted from the scenario's own."""
    compares: bool = False
    """Several methods meet, so ``sync`` gets a tuned step unless one is set."""

    def plans(self, method: str | None, key: str | None = None, value: Any = "") -> list[Plan]:
        """One for each seed, with ``key`` set to ``value``."""
        overrides: list[Setting] = [*self.overrides, *([_setting(key, value)] if key else [])]
        if self.duration:
            overrides.insert(len(self.overrides), f"duration={self.duration}")
        first = load_scenario(self.scenario, overrides=overrides, method=method)
        keys = {parse_setting(each)[0] for each in overrides}
        if (
            self.compares
            and first.control.method == "sync"
            and not keys & {"control", "control.step"}
        ):
            control = first.control.model_copy(update={"step": tuned_sync_step(first)})
            first = first.model_copy(update={"control": control})
        seeds = range(first.seed, first.seed + self.seeds)
        return [make_plan(first.model_copy(update={"seed": seed})) for seed in seeds]


def split_values(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    values, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'":
            quote = letter
        else:
            depth += (letter in "[{") - (letter in "]}")
        if letter == "," and not depth and not quote:
            values.append("")
        else:
            values[-1] += letter
    return list(dict.fromkeys(value.strip() for value in values if value.strip()))


def _setting(key: str, value: Any) -> Setting:
    if key != DELAY:
        return key, value
    try:
        latency = format_duration(parse_duration("0ms" if value in ("0", 0) else value))
    except ValueError as error:
        raise InputError(f"{DELAY}: {error}") from None
    return "faults.+", {"type": "latency", "latency": latency}
