"""The simulator: its faults are the proxy's, and its records are judged like any other."""

import numpy as np
import pytest

from cellprice.analysis.summary import summarize
from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.building.plan import make_plan
from cellprice.control.base import Settings
from cellprice.control.messages import DOWN, Inbox, Layout
from cellprice.control.methods import METHODS
from cellprice.errors import InputError
from cellprice.experiments.simulation.links import Backhaul, Direction
from cellprice.experiments.simulation.loop import Loop
from cellprice.experiments.simulation.receiver import Receiver
from cellprice.experiments.simulation.records import Copy, simulate_runs
from cellprice.experiments.simulation.trials import copies_at_once
from cellprice.faults.registry import make_fault
from cellprice.radio.tariff import Tariff
from cellprice.record.reader import Record
from networks import paper

ONE, FIRST = np.ones(1, dtype=bool), np.arange(1)


def arrivals(slots, **keys):
    """For one message a slot on one link: when each that came was sent, and when it came."""
    link = Direction("upstream", ["s1"], [1], Backhaul(faults=[make_fault(keys)]), 0.001)
    inbox = Inbox(Layout(Tariff.of(paper(), FIRST), ["s1"], DOWN, {}), 1)
    receiver, came = Receiver(link, FIRST, FIRST, inbox, 0), []
    for slot in range(slots):
        link.send(slot, ONE, np.full((1, 1), float(slot)), np.zeros(1))
        for each in link.arrivals(slot):
            receiver.take(slot, each)
            came += [(each.sent, slot)] * (inbox.table.item() == each.sent)
    return np.array(came).T


@pytest.mark.parametrize(("share", "burst"), [(0.3, 10), (0.3, None), (0.8, 1.5)])
def test_the_share_lost_is_the_one_asked_for_whatever_the_bursts(share, burst):
    sent, _ = arrivals(20_000, type="loss", probability=share, burst=burst)
    assert 1 - len(sent) / 20_000 == pytest.approx(share, abs=0.04)


def test_jitter_keeps_the_order_and_reordering_does_not():
    sent, came = arrivals(500, type="latency", latency="20ms", jitter="15ms")
    assert (np.diff(sent) == 1).all()
    assert 5 <= (came - sent).min() < (came - sent).max() <= 35
    sent, came = arrivals(500, type="reorder", probability=0.5, latency="20ms")
    assert (came == sent).all()
    assert len(sent) == pytest.approx(250, abs=40)


def test_a_fault_keeps_to_its_time_its_count_and_its_direction():
    sent, _ = arrivals(30, type="partition", at="10ms", duration="5ms")
    assert sorted({*range(30)} - {*sent}) == [10, 11, 12, 13, 14]
    assert arrivals(30, type="partition", count=4)[0][0] == 4
    assert len(arrivals(30, type="partition", direction="down")[0]) == 30


def simulated(tmp_path, faults):
    scenario = load_scenario("paper", overrides=[f"faults={faults}"], duration="6s")
    simulate_runs(scenario, [Copy(1, tmp_path)])
    with Record(tmp_path) as record:
        assert record.simulated
        return summarize(record)


def test_a_record_shows_the_delay_and_the_restart(tmp_path):
    faults = '[{type="latency", latency="20ms"}, {type="restart", cells=["s2"], at="2s"}]'
    summary = simulated(tmp_path, faults)
    assert summary["links"]["s1"]["round_trip_ms"]["p50"] == pytest.approx(40)
    assert summary["stations"]["s2"]["gaps_s"] == [[1.95, 3.0]]
    assert summary["stations"]["s2"]["restarts"] == 1


@pytest.mark.parametrize("fault", ['"reset"', '"bandwidth", rate_kbps=9', '"clock", speed=2'])
def test_what_cannot_be_modelled_is_refused(tmp_path, fault):
    with pytest.raises(InputError, match="cannot be simulated"):
        simulated(tmp_path, f"[{{type={fault}}}]")


@pytest.mark.parametrize("method", METHODS)
def test_no_built_in_method_minds_which_cells_or_seeds_share_a_controller(method):
    scenario = load_scenario("driving", method=method)
    network, backhaul = make_network(scenario), Backhaul({"s2": 7}, 10)

    def prices(seeds, hosts=None):
        loop = Loop(network, Settings(method), seeds, backhaul, (), 0.001, hosts)
        loop.run_until(400)
        return loop.prices().tolist()

    assert prices([1]) == prices([1], {cell: cell for cell in network.cells})
    if copies_at_once(make_plan(scenario)) > 1:
        assert prices([1, 2]) == prices([1]) + prices([2])
