"""The cases of the paper's section V, and the two ways to run one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cellprice.analysis.links import slowest_round_trip
from cellprice.analysis.pricing.expected import evaluate
from cellprice.analysis.pricing.history import History
from cellprice.control.base import Settings
from cellprice.errors import CellpriceError
from cellprice.experiments.paper.curves import Curves
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.experiments.simulation.links import Backhaul
from cellprice.launch.processes import run_plan
from cellprice.radio.optimum import solve
from cellprice.record.reader import Record
from cellprice.scenario.build import make_network, make_plan
from cellprice.scenario.load import BUILT_IN, load_scenario
from cellprice.scenario.model import Scenario

TAU = 10
"""The paper's largest delay, in slots."""


@dataclass(frozen=True)
class Case:
    name: str
    label: str
    method: str
    delay_slots: int = TAU
    """Each way, when simulated. A networked run has the scenario's own backhaul."""
    margin_db: float = -3.0

    def scenario(self) -> Scenario:
        margins = f"users.*.margin_db={self.margin_db}"
        return load_scenario(BUILT_IN / "paper.toml", overrides=[margins], method=self.method)


SYNCHRONOUS = Case("synchronous", "synchronous", "sync", delay_slots=0)
ASYNCHRONOUS = Case("asynchronous", "asynchronous", "assp")
BARRIER = Case("barrier", "synchronous over delayed links", "sync")
WIDE_MARGIN = Case("wide_margin", "asynchronous at 4 dB", "assp", margin_db=4.0)
NAIVE = Case("naive", "naive", "naive")
CASES = (SYNCHRONOUS, ASYNCHRONOUS, BARRIER, WIDE_MARGIN, NAIVE)


@dataclass(frozen=True)
class Networked:
    curves: Curves
    late_slots_share: float
    round_trip_slots: float | None
    """The median over time, on the slowest link."""


def simulate_case(case: Case, slots: int, seeds: int) -> Curves:
    """Every case draws the same channels, so that two can be compared seed by seed."""
    scenario = case.scenario()
    network = make_network(scenario)
    ensemble = simulate(
        network,
        Settings(**scenario.control.model_dump()),
        slots=slots + 1,
        seeds=range(1, seeds + 1),
        backhaul=Backhaul(case.delay_slots),
    )
    times = ensemble.slots.astype(float)
    return Curves(network, solve(network).revenue, times, ensemble.revenue, ensemble.interference)


def run_case(case: Case, slots: int, out: Path) -> Networked:
    """Run the case as processes on real sockets, with its record and report in ``out``."""
    scenario = case.scenario()
    plan = make_plan(scenario.model_copy(update={"duration": slots * scenario.slot}))
    summary = run_plan(plan, out)
    with Record(out) as record:
        outcome = evaluate(History(record), record.read(record.grid(0.0, record.length_s, slots)))
    known = np.isfinite(outcome.revenue)
    if known.sum() < 2:
        raise CellpriceError(f"{out}: the run recorded no prices; see its logs")
    curves = Curves(
        outcome.network,
        float(outcome.optimum[-1]),
        np.round(outcome.times_s[known] / plan.slot_s),
        outcome.revenue[known, None],
        outcome.interference[known, None],
    )
    slowest_ms = slowest_round_trip(summary["links"])
    slowest = slowest_ms and round(slowest_ms / 1000 / plan.slot_s, 1)
    return Networked(curves, summary["late_slots_share"], slowest)
