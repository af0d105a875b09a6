"""The cases of the paper's section V, and the two ways to run one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellprice.analysis.links import slowest_round_trip
from cellprice.analysis.pricing.expected import evaluate
from cellprice.analysis.pricing.history import History
from cellprice.building.load import load_scenario
from cellprice.building.network import make_network, make_settings
from cellprice.building.plan import make_plan
from cellprice.errors import CellpriceError
from cellprice.experiments.paper.curves import Curves
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.tuning import tuned_sync_step
from cellprice.launch.processes import run_plan
from cellprice.radio.optimum import solve
from cellprice.record.reader import Record
from cellprice.scenario.model import Scenario
from cellprice.scenario.read import BUILT_IN

TAU = 10
"""The paper's largest delay, in slots."""


@dataclass(frozen=True)
class Case:
    name: str
    label: str
    method: str
    stale_slots: int = 0
    """The paper's own asynchrony, when simulated: the age of what both ends step with."""
    delay_slots: int = 0
    """Each way, when simulated. In place of both, a networked run has the scenario's backhaul."""
    margin_db: float = -3.0

    def scenario(self) -> Scenario:
        margins = f"users.*.margin_db={self.margin_db}"
        return load_scenario(BUILT_IN / "paper.toml", overrides=[margins], method=self.method)

    def for_slots(self, slots: int) -> Scenario:
        """Behind delayed links, the barrier gets the step that suits its few rounds."""
        scenario = self.scenario()
        scenario = scenario.model_copy(update={"duration": slots * scenario.slot})
        if self.method != "sync" or not self.delay_slots:
            return scenario
        control = scenario.control.model_copy(update={"step": tuned_sync_step(scenario)})
        return scenario.model_copy(update={"control": control})


SYNCHRONOUS = Case("synchronous", "synchronous", "sync")
ASYNCHRONOUS = Case("asynchronous", "asynchronous", "assp", stale_slots=TAU)
DELAYED = Case("delayed", "asynchronous over delayed links", "assp", delay_slots=TAU)
BARRIER = Case("barrier", "synchronous over delayed links", "sync", delay_slots=TAU)
WIDE_MARGIN = Case("wide_margin", "asynchronous at 4 dB", "assp", stale_slots=TAU, margin_db=4.0)
NAIVE = Case("naive", "naive", "naive")
CASES = (SYNCHRONOUS, ASYNCHRONOUS, DELAYED, BARRIER, WIDE_MARGIN, NAIVE)


@dataclass(frozen=True)
class Networked:
    curves: Curves
    late_slots_share: float
    round_trip_slots: float | None
    """The median over time, on the slowest link."""
    slower: float


def simulate_case(case: Case, slots: int, seeds: int) -> Curves:
    """Every case draws the same channels, so that two can be compared seed by seed."""
    scenario = case.for_slots(slots)
    network = make_network(scenario)
    ensemble = simulate(
        network,
        replace(make_settings(scenario), stale_slots=case.stale_slots),
        slots=slots + 1,
        seeds=range(1, seeds + 1),
        backhaul=Backhaul(case.delay_slots, up_slots=case.stale_slots),
    )
    times = ensemble.slots.astype(float)
    return Curves(network, solve(network).revenue, times, ensemble.revenue, ensemble.interference)


def run_case(case: Case, slots: int, out: Path, say: Callable[[str], None]) -> Networked:
    """Run the case as processes on real sockets, with its record and report in ``out``."""
    plan = make_plan(case.for_slots(slots))
    summary = run_plan(plan, out, say)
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
    return Networked(curves, summary["late_slots_share"], slowest, summary["slower"])
