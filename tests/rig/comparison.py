"""The same stations under the kernel's packet loss and under the packet_loss fault."""

from typing import NamedTuple
from unittest import mock

import numpy as np

from cellprice.analysis import overload, resources
from cellprice.analysis.links import staleness_slots
from cellprice.analysis.verdict import assess
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.experiments.simulation.records import Copy, simulate_runs
from cellprice.record.reader import Record
from cellprice.report.results import write_results
from cellprice.scenario.model import Scenario
from cellprice.wire.telemetry import SAMPLE_S
from rig.services import run_on_rig

REPORT_MS = 10
SLOT_MS = 5
"""Only the messages matter to TCP, and long slots leave the processor to them."""
TOLERANCE = 0.3
START_S = 2.0
"""Left out, since links open at different moments before it."""


class Case(NamedTuple):
    loss: float
    round_trip_ms: float
    connections: int
    congestion: str = "cubic"


class Outcome(NamedTuple):
    staleness_ms: np.ndarray
    """[time, link]"""
    verdict: str
    """Leaving the machine's load aside, which ``late_share`` gives."""
    late_share: float


def scenario_for(case, copies, duration_s, seed, *, with_faults):
    """Disjoint copies of the paper's network, whose cells share a process."""
    paper = load_scenario("paper").model_dump(mode="json", exclude_none=True)
    users, cells = [], []
    for copy in range(copies):
        users += [user | {"name": f"{user['name']}-{copy}"} for user in paper["users"]]
        for cell in paper["cells"]:
            links = [link | {"user": f"{link['user']}-{copy}"} for link in cell["links"]]
            cells.append(cell | {"name": f"{cell['name']}-{copy}", "links": links})
    faults = [
        {"type": "latency", "latency": f"{case.round_trip_ms / 2}ms"},
        {"type": "packet_loss", "probability": case.loss, "congestion": case.congestion},
    ]
    keys = {"users": users, "cells": cells, "faults": faults if with_faults else [], "hosts": 1}
    keys |= {"seed": seed, "duration": f"{duration_s}s", "connections": case.connections}
    keys |= {"slot": f"{SLOT_MS}ms", "report_every": f"{REPORT_MS}ms"}
    return Scenario.model_validate(paper | keys)


def run(case, source, folder, **keys):
    make_record(case, source, folder, **keys)
    return outcome_in(folder)


def make_record(case, source, folder, *, copies, duration_s, seed):
    """``source`` is what loses the packets: "kernel", "fault" or "simulation"."""
    scenario = scenario_for(case, copies, duration_s, seed, with_faults=source != "kernel")
    if source == "simulation":
        folder.mkdir(parents=True)
        simulate_runs(scenario, [Copy(seed, folder)])
        write_results(folder, report=False)
    else:
        lossy = {key: getattr(case, key) for key in ("loss", "round_trip_ms", "congestion")}
        run_on_rig(make_plan(scenario), folder, **lossy if source == "kernel" else {})


def outcome_in(folder):
    with Record(folder) as record:
        points = round((record.length_s - START_S) / SAMPLE_S)
        samples = record.read(record.grid(START_S, record.length_s, points))
        staleness_ms = staleness_slots(record.plan, samples) * SLOT_MS
        late_share = resources.late_share(record)
        with mock.patch.object(overload, "overloaded", return_value=None):
            verdict = assess(record, live=False).verdict.state
    # Until its first echo a link has no staleness, and is as stale as the run is old.
    unanswered = np.cumsum(np.isfinite(staleness_ms), axis=0) == 0
    staleness_ms = np.where(unanswered, samples.times_s[:, None] * 1e3, staleness_ms)
    return Outcome(staleness_ms, verdict, late_share)


def agree(kernel_ms, other_ms):
    return abs(other_ms - kernel_ms) <= max(TOLERANCE * kernel_ms, REPORT_MS)
