"""Users' measurements on real sockets, against simulation and replay.

Powers are fixed and s2 does not fade, so no fault but one that stops a cell may change a number.
"""

import os
import re
import signal

import numpy as np
import pytest

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.building.plan import make_plan
from cellprice.control.base import Settings
from cellprice.experiments.replay import replay
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.launch.processes import LocalRun
from cellprice.report.results import write_results

pytestmark = pytest.mark.slow

SETTINGS = ("measurement.step_db=0", 'channels=[{type="no_fading", cell="s2"}]')
FAULTS = """faults=[
    {type="partition", cells=["s1"], at="0.5s", duration="2s"},
    {type="clock", cells=["s2"], speed=0.3, at="0.5s", duration="1s"},
    {type="clock", cells=["s2"], speed=2.0, at="2s", duration="1s"},
    {type="pause", cells=["s3"], at="1s", duration="1s"},
    {type="kill", cells=["s3"], at="3s", duration="1s"},
    {type="kill", cells=["mbs"], at="6s", duration="0.5s"},
]"""
PROXY_KILLED_S, END_S = 9, 13


def simulated(*settings):
    """[period, user]"""
    network = make_network(load_scenario("paper", overrides=[*SETTINGS, *settings]))
    loop, rows = Loop(network, Settings("naive"), [1], Backhaul(), (), 0.001), []
    for slot in range(31, END_S * 1000 + 20, 20):
        loop.run_until(slot)
        rows.append(loop.macro.machine.sample()["measured"])
    return np.array(rows)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    scenario = load_scenario(
        "paper", overrides=[*SETTINGS, FAULTS], method="naive", duration=f"{END_S}s"
    )
    plan = make_plan(scenario).with_slower(2)  # so that restarts end in time on a busy machine
    with LocalRun(plan, tmp_path_factory.mktemp("air"), watched=False) as run:
        times_s = [0.0]
        run.wait(
            lambda state: times_s.append(state["time_s"]), lambda: times_s[-1] > PROXY_KILLED_S
        )
        os.kill(run.pids()["proxy"], signal.SIGKILL)
        run.wait()
    return run.out


@pytest.fixture(scope="module")
def live(folder):
    """[period, user], as replay gives it to the controller; NaN where it got none."""
    rows = np.full((END_S * 50, 2), np.nan)

    def watch(station, slot, machine):
        if station == "mbs" and (kept := machine._measurements).slots[1]:
            rows[kept.slots[0] // 20] = kept.newest

    assert replay(folder, watch).matches
    return rows


def test_what_is_measured_is_what_is_simulated_through_faults_and_restarts(live):
    given = np.isfinite(live[:, 0])
    assert live[given, 0] == pytest.approx(simulated()[given, 0], rel=1e-9)
    assert given[5:275].all(), "through a partition, a wrong clock, a pause and a kill"
    assert given[-50:-25].all(), "after the macro station and the proxy have restarted"


def test_the_report_says_how_the_air_fared(folder):
    notes = " ".join(write_results(folder, own=True)["verdict"]["notes"])
    assert re.search(r"The air was late for [1-9]\d* of \d+ measurements, by [\d,]+ ms", notes)
    assert re.search(r"Only \d+ of 649 measurements came", notes)


def test_a_cell_is_silent_while_it_is_paused_or_dead(live):
    felt, silent = simulated()[:, 1], simulated("cells.s3.active=false")[:, 1]
    given, of_m2 = np.isfinite(live[:, 1]), live[:, 1]
    assert np.all((of_m2 > silent * (1 - 1e-9)) & (of_m2 < felt * (1 + 1e-9)), where=given)
    for first, end, expected in (
        (5, 49, felt),
        (75, 99, silent),
        (125, 149, felt),
        (175, 199, silent),
    ):
        assert of_m2[first:end] == pytest.approx(expected[first:end], rel=1e-9)
    assert of_m2[-50:-25] == pytest.approx(felt[-50:-25], rel=1e-9)
